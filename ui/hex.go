package ui

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/ui/internal/model"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// offsetWidth holds the offset of any byte of a message, and a space.
const offsetWidth = 6

// hexLayout is how a dump fits a width.
type hexLayout struct {
	perLine int
	text    bool
}

func (l hexLayout) width() int {
	if l.text {
		return l.textX(l.perLine) + 1
	}
	return l.hexX(l.perLine-1) + 2
}

// hexX and textX return where a line's byte i goes. There is a gap after every eight in hex.
func (l hexLayout) hexX(i int) int  { return offsetWidth + 3*i + i/8 }
func (l hexLayout) textX(i int) int { return l.hexX(l.perLine) + i }

// fittingLayout returns the most generous layout that is no wider than width.
func fittingLayout(width int) hexLayout {
	for _, l := range [...]hexLayout{{16, true}, {8, true}, {8, false}} {
		if l.width() <= width {
			return l
		}
	}
	return hexLayout{perLine: 4}
}

// hexWidth is the hex pane's share of a window.
func hexWidth(windowWidth int) int { return fittingLayout(windowWidth * 15 / 32).width() }

// hexPane shows the bytes of the selected row.
type hexPane struct {
	theme  *screen.Theme
	detail *model.Detail

	area   screen.Canvas
	layout hexLayout
	// top is the first line that is shown.
	top int
}

func (p *hexPane) draw(c screen.Canvas, focus pane) {
	data := p.detail.Bytes()
	p.theme.Rule(c.Line(0), describeBytes(p.detail.Selection), focus == hexFocus)
	p.area, p.layout = c.Part(0, 1, c.Width, c.Height), fittingLayout(c.Width)
	perLine := p.layout.perLine
	var field decode.Span
	if focus != timelineFocus || p.detail.Watched() {
		field = p.detail.Span()
	}
	// Bring in as much of the field as fits, and in any case the selected byte.
	if focus != hexFocus {
		p.top = max(p.top, (field.End-1)/perLine-p.area.Height+1)
	}
	line, lines := p.detail.Byte/perLine, (len(data.Data)+perLine-1)/perLine
	p.top = max(min(p.top, line, lines-p.area.Height), line-p.area.Height+1, 0)

	drawDump(p.area, p.theme, p.layout, data, p.top)
	start, end := p.top*perLine, min((p.top+p.area.Height)*perLine, len(data.Data))
	for at := max(start, field.Start); at < min(end, field.End); at++ {
		joined := at+1 < field.End && (at+1)%perLine != 0
		p.highlight(at, joined, focus == treeFocus)
	}
	if focus == hexFocus && p.detail.Byte < end {
		p.highlight(p.detail.Byte, false, true)
	}
}

// highlight marks a byte, and if joined is set the gap up to the next.
func (p *hexPane) highlight(at int, joined, strongly bool) {
	i, y, width := at%p.layout.perLine, at/p.layout.perLine-p.top, 2
	if joined {
		width = p.layout.hexX(i+1) - p.layout.hexX(i)
	}
	p.area.Part(p.layout.hexX(i), y, width, 1).Restyle(p.theme.Cursor(strongly))
	if p.layout.text {
		p.area.Part(p.layout.textX(i), y, 1, 1).Restyle(p.theme.Cursor(strongly))
	}
}

// drawDump fills c with the lines of a dump, from line top on.
func drawDump(c screen.Canvas, theme *screen.Theme, layout hexLayout, data decode.Bytes, top int) {
	for at := top * layout.perLine; at < min((top+c.Height)*layout.perLine, len(data.Data)); at++ {
		i, line := at%layout.perLine, c.Line(at/layout.perLine-top)
		if i == 0 {
			line.PrintRight(offsetWidth-1, fmt.Sprintf("%04X", at), theme.Faint)
		}
		line.Print(layout.hexX(i), string(data.Slice(at, at+1).AppendHex(nil, decode.UpperHex)), theme.Plain)
		switch b := data.Data[at]; {
		case !layout.text:
		case b < ' ' || b > '~' || data.Mask.Hides(at):
			line.Print(layout.textX(i), ".", theme.Faint)
		default:
			line.Print(layout.textX(i), string(rune(b)), theme.Plain)
		}
	}
}

// describeBytes is the pane's title.
func describeBytes(s *model.Selection) string {
	if s == nil {
		return ""
	}
	title := report.Plural(len(s.Event.Bytes.Data), "byte")
	switch e := &s.Event; {
	case e.Packet != 0:
		return fmt.Sprintf("%s, packet %d", title, e.Packet)
	case e.Line != 0:
		return fmt.Sprintf("%s, line %d", title, e.Line)
	}
	return title
}

func (p *hexPane) move(lines int) { p.detail.SelectByte(p.detail.Byte + lines*p.layout.perLine) }

// mouse reports whether the event was for this pane.
func (p *hexPane) mouse(m screen.Mouse) bool {
	x, y, within := p.area.Locate(m.X, m.Y)
	if within && m.Wheel != 0 {
		p.move(m.Wheel)
		return true
	}
	for i := range p.layout.perLine {
		at := (p.top+y)*p.layout.perLine + i
		hit := x >= p.layout.hexX(i) && x < p.layout.hexX(i+1) && x < p.layout.textX(0) || p.layout.text && x == p.layout.textX(i)
		if within && hit && at < len(p.detail.Bytes().Data) {
			p.detail.SelectByte(at)
		}
	}
	return within
}
