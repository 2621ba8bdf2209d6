package screen

import (
	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/decode"
)

// Theme names the styles of the interface. It never sets a background, and takes its colours
// from the terminal's own palette, so it suits light and dark terminals alike. No meaning rests on colour alone.
type Theme struct {
	Plain, Faint, Strong tcell.Style
	// Accent is for keys, and for the title of the pane that has the focus.
	Accent tcell.Style
	// Selected is the cursor of the pane that has the focus, and Marked that of another pane.
	Selected, Marked tcell.Style
	// Changed is a value that differs from what it was.
	Changed              tcell.Style
	Host, Reader         tcell.Style
	Note, Warning, Error tcell.Style
}

func newTheme(colours bool) *Theme {
	plain := tcell.StyleDefault
	coloured := func(colour tcell.Color) tcell.Style {
		if !colours {
			// Where there are no colours, tcell would turn a dark one into reverse video.
			return plain
		}
		return plain.Foreground(colour)
	}
	return &Theme{
		Plain: plain, Faint: plain.Dim(true), Strong: plain.Bold(true),
		Accent:   coloured(tcell.ColorTeal).Bold(true),
		Selected: plain.Reverse(true), Marked: plain.Bold(true).Underline(true),
		Changed: coloured(tcell.ColorTeal).Reverse(true).Bold(true),
		Host:    coloured(tcell.ColorTeal), Reader: coloured(tcell.ColorGreen),
		Note: coloured(tcell.ColorPurple), Warning: coloured(tcell.ColorOlive).Bold(true), Error: coloured(tcell.ColorMaroon).Bold(true),
	}
}

// Sender returns the style of a direction.
func (t *Theme) Sender(dir decode.Direction) tcell.Style {
	return [...]tcell.Style{decode.NoDirection: t.Plain, decode.FromHost: t.Host, decode.FromReader: t.Reader}[dir]
}

// Severity returns the mark, of up to two columns, and the style of a severity, which may be 0 for none.
func (t *Theme) Severity(severity decode.Severity) (mark string, style tcell.Style) {
	switch severity {
	case decode.Note:
		return "i", t.Note
	case decode.Warning:
		return "!", t.Warning
	case decode.Error:
		return "!!", t.Error
	}
	return "", t.Plain
}

// Cursor returns the style of a pane's cursor.
func (t *Theme) Cursor(focused bool) tcell.Style {
	if focused {
		return t.Selected
	}
	return t.Marked
}

// Rule draws the line that heads a pane, with its title, and returns the column after that.
func (t *Theme) Rule(line Canvas, title string, focused bool) int {
	line.Fill("─", t.Faint)
	style := t.Plain
	if focused {
		line.Fill("━", t.Accent)
		style = t.Accent
	}
	if title == "" {
		return 0
	}
	return line.Print(1, " "+title+" ", style)
}
