package ui

import (
	"slices"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// Comparison is two conversations that have been aligned, for [Compare].
type Comparison struct {
	// Old and New name the sides, and Verdict heads the screen.
	Old, New, Verdict string
	// Lines is the number of lines, and Differing lists those that differ, in rising order.
	Lines     int
	Differing []int
	// Line returns a line's events, of which one may be nil, and a line of text for each way in
	// which they differ. They need to stay valid only until the next call.
	Line func(i int) (old, new *trace.Event, details []string)
	// ShowSecrets and NoColor are as in [Config].
	ShowSecrets, NoColor bool
}

// Compare shows two conversations side by side until the user quits or the process is told to end.
func Compare(comparison Comparison) error {
	terminal := screen.NewTerminal()
	if err := terminal.Open(comparison.NoColor); err != nil {
		return err
	}
	return terminal.Run(newComparer(terminal, comparison))
}

// comparer is the screen of a comparison.
type comparer struct {
	Comparison
	terminal *screen.Terminal
	theme    *screen.Theme

	// line is the selected line, and top the first that is shown.
	line, top int
	// jumped has the next draw centre the selected line if it is out of view.
	jumped bool
	// detailTop is how far the detail is scrolled.
	detailTop int
	// list and detail are where those were last drawn.
	list, detail screen.Canvas

	help   screen.Help
	notice string
}

func newComparer(terminal *screen.Terminal, comparison Comparison) *comparer {
	c := &comparer{Comparison: comparison, terminal: terminal, theme: terminal.Theme, jumped: true}
	if len(c.Differing) > 0 {
		c.line = c.Differing[0]
	}
	return c
}

func (c *comparer) keys() screen.Keymaps {
	page := func(step int) {
		c.top += step * c.list.Height
		c.move(step * c.list.Height)
	}
	return screen.Keymaps{{Title: "Comparison", Bindings: []screen.Binding{
		screen.Key("n ]", "next difference", func() { c.jump(1) }).Hint("next difference"),
		screen.Key("N p [", "previous difference", func() { c.jump(-1) }).Hint("previous"),
		screen.Pair("j Down", "k Up", "down, up", c.move).Hint("down"),
		screen.Pair("PgDn Ctrl-F Space", "PgUp Ctrl-B", "a page down, up", page),
		screen.Pair("G End", "g Home", "last, first", func(step int) { c.move(step * c.Lines) }),
		screen.Pair("J", "K", "scroll the fields and bytes down, up", func(step int) { c.detailTop += step }).Hint("scroll detail"),
		screen.Key("q Esc", "quit", c.terminal.Quit).Hint("quit"),
		screen.Key("? F1", "this help", func() { c.help.Open = true }).Hint("help"),
	}}}
}

func (c *comparer) move(lines int) {
	c.line, c.detailTop = max(min(c.line+lines, c.Lines-1), 0), 0
}

// jump goes to the next difference, or with a step of -1 to the previous.
func (c *comparer) jump(step int) {
	i, onOne := slices.BinarySearch(c.Differing, c.line)
	if onOne || step < 0 {
		i += step
	}
	switch {
	case i < 0:
		c.notice = "No earlier difference."
	case i == len(c.Differing):
		c.notice = "No later difference."
	default:
		c.move(c.Differing[i] - c.line)
		c.jumped = true
	}
}

// Key implements [screen.View].
func (c *comparer) Key(event *tcell.EventKey) {
	if c.notice = ""; c.help.Open {
		c.help.Key(event)
	} else {
		c.keys().Dispatch(event)
	}
}

// Mouse implements [screen.View].
func (c *comparer) Mouse(m screen.Mouse) {
	_, y, inList := c.list.Locate(m.X, m.Y)
	_, _, inDetail := c.detail.Locate(m.X, m.Y)
	switch c.notice = ""; {
	case c.help.Open:
		c.help.Mouse(m)
	case inDetail:
		c.detailTop += m.Wheel
	case m.Wheel != 0:
		c.move(m.Wheel)
	case inList:
		c.move(c.top + y - c.line)
	}
}

// Paste implements [screen.View]. Pasted text is not taken for keys.
func (*comparer) Paste(string) {}

// Work implements [screen.View]. A comparison is complete before it is shown.
func (*comparer) Work(time.Time) (changed, busy bool) { return false, false }
