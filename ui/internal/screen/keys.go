package screen

import (
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"
)

// Binding ties keys to an action. Keys are named as the help shows them, with spaces between:
// "j Down", "Space", "Ctrl-D".
type Binding struct {
	// Keys act forward, and ReverseKeys, which may be none, backward.
	Keys, ReverseKeys []string
	Help              string

	hint string
	do   func(step int)
}

// Key binds keys to an action.
func Key(keys, help string, do func()) Binding {
	return Binding{Keys: strings.Fields(keys), Help: help, do: func(int) { do() }}
}

// Pair binds keys to an action with a step of 1, and reverse keys to it with a step of -1.
func Pair(keys, reverse, help string, do func(step int)) Binding {
	return Binding{Keys: strings.Fields(keys), ReverseKeys: strings.Fields(reverse), Help: help, do: do}
}

// Hint returns the binding with a word that puts it on the status line.
func (b Binding) Hint(word string) Binding {
	b.hint = word
	return b
}

// Keymap is a section of the key table.
type Keymap struct {
	Title    string
	Bindings []Binding
}

// Keymaps is the one table behind dispatch, help and hints. The first binding of a key wins.
type Keymaps []Keymap

// Dispatch runs the action of a key, and reports whether it has one.
func (maps Keymaps) Dispatch(event *tcell.EventKey) bool {
	name := KeyName(event)
	for _, keymap := range maps {
		for _, b := range keymap.Bindings {
			switch {
			case slices.Contains(b.Keys, name):
				b.do(1)
			case slices.Contains(b.ReverseKeys, name):
				b.do(-1)
			default:
				continue
			}
			return true
		}
	}
	return false
}

// DrawHints draws the hinted keys that fit on a line. The last, which leads to the help, always does.
func (maps Keymaps) DrawHints(line Canvas, theme *Theme) {
	var hinted []Binding
	for _, keymap := range maps {
		for _, b := range keymap.Bindings {
			if b.hint != "" {
				hinted = append(hinted, b)
			}
		}
	}
	const gap = 2
	width := func(b Binding) int { return Width(b.Keys[0]) + 1 + Width(b.hint) }
	x := 1
	for i, b := range hinted {
		if last := len(hinted) - 1; i == last || x+width(b)+gap+width(hinted[last]) <= line.Width {
			x = line.Print(line.Print(x, b.Keys[0], theme.Accent)+1, b.hint, theme.Plain) + gap
		}
	}
}

// KeyName returns the name of a key in a [Binding].
func KeyName(event *tcell.EventKey) string {
	switch key := event.Key(); {
	case key == tcell.KeyBacktab:
		return "Shift-Tab"
	case key != tcell.KeyRune:
		return tcell.KeyNames[key]
	case event.Rune() == ' ':
		return "Space"
	}
	return string(event.Rune())
}
