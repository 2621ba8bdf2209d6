package screen

import (
	"strings"

	"github.com/gdamore/tcell/v2"
)

// helpColumn is the width that one column of the help needs.
const helpColumn = 78

// Help is the page that lists a key table.
type Help struct {
	// Open says whether the page is shown. While it is, it takes the keys and the mouse.
	Open bool

	top, height int
}

type helpLine struct{ title, keys, text string }

// Key scrolls the page. Any other key closes it.
func (h *Help) Key(event *tcell.EventKey) {
	scrolling := Keymaps{{Bindings: []Binding{
		Pair("j Down", "k Up", "", func(step int) { h.top += step }),
		Pair("Space PgDn Ctrl-F Ctrl-D", "PgUp Ctrl-B Ctrl-U", "", func(step int) { h.top += step * h.height }),
	}}}
	if !scrolling.Dispatch(event) {
		*h = Help{}
	}
}

// Mouse scrolls the page. A click closes it.
func (h *Help) Mouse(m Mouse) {
	if h.top += m.Wheel; m.Wheel == 0 {
		*h = Help{}
	}
}

// Draw covers c with the table, in as many columns as fit.
func (h *Help) Draw(c Canvas, theme *Theme, maps Keymaps) {
	lines, keysWidth := helpLines(maps)
	c.Fill(" ", theme.Plain)
	theme.Rule(c.Line(0), "Keys", true)
	body := c.Part(0, 1, c.Width, c.Height-2)
	columns := max(body.Width/helpColumn, 1)
	h.height = body.Height
	h.top = max(min(h.top, len(lines)-columns*body.Height), 0)
	shown := lines[h.top:min(h.top+columns*body.Height, len(lines))]
	for i, l := range shown {
		line := body.Part(i/body.Height*helpColumn, i%body.Height, helpColumn+1, 1)
		line.Print(1, l.title, theme.Strong)
		line.Print(2, l.keys, theme.Accent)
		line.Print(keysWidth+4, l.text, theme.Plain)
	}
	footer := "Any key closes the help."
	if len(shown) < len(lines) {
		footer = "j, k and Space scroll. Any other key closes the help."
	}
	c.Line(c.Height-1).Print(1, footer, theme.Faint)
}

func helpLines(maps Keymaps) (lines []helpLine, keysWidth int) {
	for i, keymap := range maps {
		if i > 0 {
			lines = append(lines, helpLine{})
		}
		lines = append(lines, helpLine{title: keymap.Title})
		for _, b := range keymap.Bindings {
			keys := strings.Join(b.Keys, " ")
			if len(b.ReverseKeys) > 0 {
				keys += ", " + strings.Join(b.ReverseKeys, " ")
			}
			lines, keysWidth = append(lines, helpLine{keys: keys, text: b.Help}), max(keysWidth, Width(keys))
		}
	}
	return lines, keysWidth
}
