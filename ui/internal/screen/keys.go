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

// DrawHints draws the hinted keys that fit on a line. Room is kept for the last two, which are those to quit and for help.
func (maps Keymaps) DrawHints(line Canvas, theme *Theme) {
	const gap, kept = 2, 2
	var hinted []Binding
	for _, keymap := range maps {
		for _, b := range keymap.Bindings {
			if b.hint != "" {
				hinted = append(hinted, b)
			}
		}
	}
	width := func(b Binding) int { return Width(b.hintKeys()) + 1 + Width(b.hint) + gap }
	optional, room := max(len(hinted)-kept, 0), line.Width+gap
	for _, b := range hinted[optional:] {
		room -= width(b)
	}
	x := 1
	for i, b := range hinted {
		if i < optional && x+width(b) > room {
			room = 0
			continue
		}
		x = line.Print(line.Print(x, b.hintKeys(), theme.Accent)+1, b.hint, theme.Plain) + gap
	}
}

// hintKeys names both directions where that is short.
func (b Binding) hintKeys() string {
	if len(b.ReverseKeys) > 0 && len(b.ReverseKeys[0]) == 1 {
		return b.Keys[0] + "/" + b.ReverseKeys[0]
	}
	return b.Keys[0]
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
