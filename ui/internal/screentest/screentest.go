// Package screentest drives a view on tcell's simulation screen, through the same tview
// primitive as a real terminal does, but one event at a time and on a clock of its own.
package screentest

import (
	"strings"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"

	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// Session is a simulated terminal.
type Session struct {
	Terminal *screen.Terminal
	Screen   tcell.SimulationScreen

	t    testing.TB
	view screen.View
	root tview.Primitive
	now  time.Time
}

// Open returns a terminal of that size, with nothing on it.
func Open(t testing.TB, width, height int, noColor bool) *Session {
	t.Helper()
	s := &Session{Terminal: screen.NewTerminal(), Screen: tcell.NewSimulationScreen("UTF-8"), t: t, now: time.Unix(1, 0)}
	if err := s.Terminal.OpenOn(s.Screen, noColor); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Screen.Fini)
	s.Screen.SetSize(width, height)
	return s
}

// Show draws a view, which gets all events from here on.
func (s *Session) Show(view screen.View) {
	s.view, s.root = view, screen.Root(view)
	s.Draw()
}

// Draw draws the view again.
func (s *Session) Draw() {
	s.Screen.Clear()
	s.root.Draw(s.Screen)
	s.Screen.Show()
}

// Settle lets the view finish its work, and draws it.
func (s *Session) Settle() {
	for busy := true; busy; {
		_, busy = s.view.Work(s.now)
	}
	s.Draw()
}

// Wait lets time pass.
func (s *Session) Wait(d time.Duration) {
	s.now = s.now.Add(d)
	s.Settle()
}

// Resize changes the size of the window.
func (s *Session) Resize(width, height int) {
	s.Screen.SetSize(width, height)
	s.Draw()
}

// Hit sends one key, named as in a [screen.Binding], and draws. It leaves long work undone.
func (s *Session) Hit(name string) {
	s.root.InputHandler()(s.event(name), nil)
	s.Draw()
}

func (s *Session) event(name string) *tcell.EventKey {
	switch runes := []rune(name); {
	case len(runes) == 1:
		return tcell.NewEventKey(tcell.KeyRune, runes[0], tcell.ModNone)
	case name == "Space":
		return tcell.NewEventKey(tcell.KeyRune, ' ', tcell.ModNone)
	}
	for key := range tcell.KeyNames {
		if event := tcell.NewEventKey(key, 0, tcell.ModNone); screen.KeyName(event) == name {
			return event
		}
	}
	s.t.Fatalf("no key is named %q", name)
	return nil
}

// Press sends keys, with spaces between their names, and settles after each.
func (s *Session) Press(keys string) {
	for name := range strings.FieldsSeq(keys) {
		s.root.InputHandler()(s.event(name), nil)
		s.Settle()
	}
}

// Type sends each character of text as a key.
func (s *Session) Type(text string) {
	for _, r := range text {
		s.Hit(string(r))
	}
}

// Paste sends text as a bracketed paste.
func (s *Session) Paste(text string) {
	s.root.PasteHandler()(text, nil)
	s.Draw()
}

// Mouse sends mouse actions at a cell.
func (s *Session) Mouse(x, y int, actions ...tview.MouseAction) {
	for _, action := range actions {
		s.root.MouseHandler()(action, tcell.NewEventMouse(x, y, tcell.ButtonNone, tcell.ModNone), nil)
		s.Settle()
	}
}

// Click clicks on the first place where text is shown.
func (s *Session) Click(text string) {
	s.t.Helper()
	x, y := s.Find(text)
	s.Mouse(x, y, tview.MouseLeftDown)
}

// Find returns the first cell where text is shown.
func (s *Session) Find(text string) (x, y int) {
	s.t.Helper()
	for y, line := range s.Lines() {
		if before, _, found := strings.Cut(line, text); found {
			return screen.Width(before), y
		}
	}
	s.t.Fatalf("%q is not on the screen:\n%s", text, s.Text())
	return 0, 0
}

// Lines returns what is shown, without trailing spaces.
func (s *Session) Lines() []string {
	return s.lines(func(tcell.Style) bool { return true })
}

func (s *Session) lines(wanted func(tcell.Style) bool) []string {
	_, height := s.Screen.Size()
	lines := make([]string, height)
	for y := range lines {
		for _, r := range s.runs(y) {
			if wanted(r.style) {
				lines[y] += r.text
			}
		}
		lines[y] = strings.TrimRight(lines[y], " ")
	}
	return lines
}

// run is neighbouring cells of one style.
type run struct {
	x     int
	text  string
	style tcell.Style
}

func (s *Session) runs(y int) (runs []run) {
	width, _ := s.Screen.Size()
	for x := 0; x < width; {
		text, style, columns := s.Screen.Get(x, y)
		if len(runs) == 0 || runs[len(runs)-1].style != style {
			runs = append(runs, run{x: x, style: style})
		}
		runs[len(runs)-1].text += text
		x += max(columns, 1)
	}
	return runs
}

// Text returns what is shown.
func (s *Session) Text() string { return strings.Join(s.Lines(), "\n") }

// Styled returns the words that are shown in a style, with single spaces between.
func (s *Session) Styled(style tcell.Style) string {
	return squeeze(strings.Join(s.lines(func(other tcell.Style) bool { return other == style }), " "))
}

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }

// Want fails the test unless all the texts are shown. Any run of spaces counts as one.
func (s *Session) Want(texts ...string) {
	s.t.Helper()
	s.check(texts, true, "is not")
}

// WantNo fails the test if one of the texts is shown.
func (s *Session) WantNo(texts ...string) {
	s.t.Helper()
	s.check(texts, false, "is")
}

func (s *Session) check(texts []string, wanted bool, verb string) {
	s.t.Helper()
	shown := squeeze(s.Text())
	for _, text := range texts {
		if strings.Contains(shown, text) != wanted {
			s.t.Fatalf("%q %s on the screen:\n%s", text, verb, s.Text())
		}
	}
}

// WantStyled fails the test unless text is shown in a style.
func (s *Session) WantStyled(style tcell.Style, text string) {
	s.t.Helper()
	if got := s.Styled(style); !strings.Contains(got, text) {
		s.t.Fatalf("that style has %q, want %q in it:\n%s", got, text, s.Text())
	}
}
