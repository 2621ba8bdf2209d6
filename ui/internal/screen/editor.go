package screen

import (
	"strings"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"

	"github.com/ccidscope/ccidscope/decode"
)

// Editor is one line of text that is being typed, with the usual editing keys.
type Editor struct{ area *tview.TextArea }

// NewEditor returns an editor that holds text, with the cursor at its end.
func NewEditor(theme *Theme, text string) *Editor {
	area := tview.NewTextArea().SetWrap(false).SetTextStyle(theme.Plain).SetSelectedStyle(theme.Selected)
	area.SetBackgroundColor(tcell.ColorDefault)
	area.Focus(nil)
	e := &Editor{area}
	// A text area places its cursor only once it has been drawn.
	blank := tcell.NewSimulationScreen("")
	area.SetRect(0, 0, 1, 1)
	area.Draw(blank)
	e.Replace(0, 0, text)
	return e
}

// Text returns the line.
func (e *Editor) Text() string { return e.area.GetText() }

// Cursor returns the cursor's place in the line, in bytes.
func (e *Editor) Cursor() int {
	_, _, end := e.area.GetSelection()
	return end
}

// Replace puts text in place of the bytes from start to end, and the cursor after it.
func (e *Editor) Replace(start, end int, text string) { e.area.Replace(start, end, text) }

// Key edits the line.
func (e *Editor) Key(event *tcell.EventKey) {
	if key := event.Key(); key != tcell.KeyEnter && key != tcell.KeyTab {
		e.area.InputHandler()(event, func(tview.Primitive) {})
	}
}

// Paste inserts text as one line.
func (e *Editor) Paste(text string) {
	_, start, end := e.area.GetSelection()
	e.Replace(start, end, decode.Printable(strings.Join(strings.Fields(text), " ")))
}

// MoveTo puts the cursor at a place in the line.
func (e *Editor) MoveTo(at int) { e.area.Select(at, at) }

// Draw shows the line and its cursor.
func (e *Editor) Draw(line Canvas) {
	if line.Width > 0 && line.Height > 0 {
		e.area.SetRect(line.left, line.top, line.Width, 1)
		e.area.SetOffset(0, e.scrolled(line)).Draw(line.screen)
	}
}

// Mark restyles the bytes from start to end where Draw has put them, or the cell after the text.
func (e *Editor) Mark(line Canvas, start, end int, style tcell.Style) {
	text := e.Text()
	from := max(Width(text[:start])-e.scrolled(line), 0)
	to := max(Width(text[:end]), Width(text[:start])+1) - e.scrolled(line)
	line.Part(from, 0, to-from, 1).Restyle(style)
}

// scrolled returns how many columns must lie left of line for the cursor to be on it.
func (e *Editor) scrolled(line Canvas) int { return max(Width(e.Text()[:e.Cursor()])-line.Width+1, 0) }
