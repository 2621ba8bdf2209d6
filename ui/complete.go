package ui

import (
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// completer offers the words that can stand at the cursor of a filter.
type completer struct {
	names []filter.Name
	// words would replace the text from start up to the cursor.
	words []string
	start int
	// chosen is the index of the word that Tab has put in, or -1.
	chosen int
	// quiet is set while nothing has been typed, when advice helps more than a list of every name.
	quiet bool
}

func newCompleter() *completer { return &completer{names: filter.Names(), quiet: true, chosen: -1} }

func (c *completer) update(editor *screen.Editor) {
	typed := editor.Text()[:editor.Cursor()]
	c.words, c.chosen, c.quiet = filter.Complete(typed), -1, typed == ""
	c.start = strings.LastIndexAny(typed, " \t()!&|=<>{},~\"") + 1
	for i, completed := range c.words {
		c.words[i] = completed[c.start:]
	}
}

// complete puts in as much as all the words share. After that it goes through them by step.
func (c *completer) complete(editor *screen.Editor, step int) {
	if c.chosen < 0 {
		c.update(editor)
	}
	if c.quiet = false; len(c.words) == 0 {
		return
	}
	if shared := sharedStart(c.words); c.chosen < 0 && len(shared) > editor.Cursor()-c.start {
		editor.Replace(c.start, editor.Cursor(), shared)
		c.update(editor)
		return
	}
	if c.chosen < 0 && step < 0 {
		c.chosen = 0
	}
	c.chosen = (c.chosen + step + len(c.words)) % len(c.words)
	editor.Replace(c.start, editor.Cursor(), c.words[c.chosen])
}

func sharedStart(words []string) string {
	shared := words[0]
	for _, word := range words[1:] {
		for !strings.HasPrefix(word, shared) {
			shared = shared[:len(shared)-1]
		}
	}
	return shared
}

// draw lists the words on one line, and describes the chosen or first on the next. It reports whether there were any.
func (c *completer) draw(panel screen.Canvas, theme *screen.Theme) bool {
	if c.quiet || len(c.words) == 0 {
		return false
	}
	current := max(c.chosen, 0)
	first := current
	for used := len(c.words[current]); first > 0 && used+2+len(c.words[first-1]) < panel.Width*2/3; first-- {
		used += 2 + len(c.words[first-1])
	}
	for i, x := first, 0; i < len(c.words) && x < panel.Width; i++ {
		style := theme.Plain
		if i == c.chosen {
			style = theme.Selected
		}
		x = panel.Print(x, c.words[i], style) + 2
	}
	if i := slices.IndexFunc(c.names, func(n filter.Name) bool { return n.Name == c.words[current] }); i >= 0 {
		panel.Line(1).Print(0, c.names[i].Name+" ("+c.names[i].Kind+"): "+c.names[i].Description, theme.Faint)
	}
	return true
}
