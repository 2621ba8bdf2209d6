package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

// gutterWidth is that of the column between the sides, which has a line's mark in its middle.
const gutterWidth = 3

// Draw implements [screen.View].
func (c *comparer) Draw(whole screen.Canvas) {
	switch {
	case drawTooSmall(whole, c.theme.Plain):
		return
	case c.help.Open:
		c.help.Draw(whole, c.theme, append(c.keys(), c.terminal.Keys()))
		return
	}
	whole.Line(0).Print(1, c.Verdict, c.theme.Strong)
	old, _, new := sidesOf(whole.Line(1))
	whole.Line(1).Fill("─", c.theme.Faint)
	c.theme.Rule(old, "old: "+c.Old, false)
	c.theme.Rule(new, "new: "+c.New, false)

	split := whole.Height * 3 / 5
	c.list, c.detail = whole.Part(0, 2, whole.Width, split-2), whole.Part(0, split+1, whole.Width, whole.Height-split-2)
	if c.Lines > 0 {
		c.drawList()
		c.drawDetail(whole.Line(split))
	}
	status := whole.Line(whole.Height - 1)
	if c.ShowSecrets {
		status = status.Part(0, 0, status.PrintRight(status.Width, " SECRETS SHOWN ", c.theme.Error.Reverse(true))-1, 1)
	}
	if c.notice != "" {
		status.Print(1, c.notice, c.theme.Strong)
	} else {
		c.keys().DrawHints(status, c.theme)
	}
}

func sidesOf(c screen.Canvas) (old, gutter, new screen.Canvas) {
	width := (c.Width - gutterWidth) / 2
	return c.Part(0, 0, width, c.Height), c.Part(width, 0, gutterWidth, c.Height), c.Part(width+gutterWidth, 0, c.Width, c.Height)
}

// changeOf returns a word for a line, its mark in the manner of sdiff, and its style.
func (c *comparer) changeOf(i int, old, new *trace.Event) (word, mark string, style tcell.Style) {
	_, differs := slices.BinarySearch(c.Differing, i)
	switch {
	case !differs:
		return "same", "│", c.theme.Plain
	case old == nil:
		return "added", "+", c.theme.Reader.Bold(true)
	case new == nil:
		return "removed", "-", c.theme.Error
	}
	return "changed", "~", c.theme.Warning
}

func (c *comparer) drawList() {
	height := c.list.Height
	if c.jumped && (c.line < c.top || c.line >= c.top+height) {
		c.top = c.line - height/2
	}
	c.top, c.jumped = max(min(c.top, c.line, c.Lines-height), c.line-height+1, 0), false
	// Later rows have the longer numbers.
	numberWidth := 0
	last := min(c.top+height, c.Lines) - 1
	for i := last; i >= c.top; i-- {
		old, new, _ := c.Line(i)
		_, mark, style := c.changeOf(i, old, new)
		line := c.list.Line(i - c.top)
		left, gutter, right := sidesOf(line)
		for _, e := range [...]*trace.Event{old, new} {
			if e != nil {
				numberWidth = max(numberWidth, len(strconv.Itoa(e.N))+1)
			}
		}
		c.drawEvent(left, old, numberWidth, style)
		gutter.Print(1, mark, style)
		c.drawEvent(right, new, numberWidth, style)
		if i == c.line {
			line.Restyle(c.theme.Selected)
		}
	}
}

// drawEvent shortens the command of an exchange before its answer, since that is where most changes are.
func (c *comparer) drawEvent(line screen.Canvas, e *trace.Event, numberWidth int, style tcell.Style) {
	if e == nil {
		return
	}
	line.PrintRight(numberWidth, strconv.Itoa(e.N), c.theme.Faint)
	x := numberWidth + 1
	if e.Level == trace.FrameLevel {
		x = line.Print(x, [...]string{"  ", "> ", "< "}[e.Dir], c.theme.Sender(e.Dir))
	}
	command, answer := report.SplitSummary(e, c.ShowSecrets)
	end := line.Width - min(screen.Width(answer), (line.Width-x)*2/5)
	line.Print(line.Part(0, 0, end, 1).Print(x, command, style), answer, style)
}

// drawDetail shows how the selected line differs, and below that the bytes of both sides.
func (c *comparer) drawDetail(rule screen.Canvas) {
	old, new, details := c.Line(c.line)
	title, _, _ := c.changeOf(c.line, old, new)
	i, differs := slices.BinarySearch(c.Differing, c.line)
	if differs {
		title = fmt.Sprintf("difference %d of %d: %s", i+1, len(c.Differing), title)
	}
	c.theme.Rule(rule, title, false)

	if e := cmp.Or(old, new); old == nil || new == nil {
		details = append(details, string(e.AppendSummary(nil, c.ShowSecrets)))
	}
	var lines []string
	for _, detail := range details {
		lines = append(lines, screen.Wrap(detail, c.detail.Width-2)...)
	}
	left, _, _ := sidesOf(c.detail)
	layout, data := fittingLayout(left.Width), [2]decode.Bytes{c.bytesOf(old), c.bytesOf(new)}
	dumpLines := (max(len(data[0].Data), len(data[1].Data)) + layout.perLine - 1) / layout.perLine
	c.detailTop = max(min(c.detailTop, len(lines)+dumpLines-c.detail.Height), 0)
	for y, line := range lines {
		c.detail.Line(y-c.detailTop).Print(1, line, c.theme.Plain)
	}
	left, gutter, right := sidesOf(c.detail.Part(0, len(lines)-c.detailTop, c.detail.Width, c.detail.Height))
	gutter.Part(1, 0, 1, gutter.Height).Fill("│", c.theme.Faint)
	top := max(c.detailTop-len(lines), 0)
	for side, area := range [...]screen.Canvas{left, right} {
		drawDump(area, c.theme, layout, data[side], top)
		if differs && old != nil && new != nil {
			c.markBytes(area, layout, data[side], data[1-side], top)
		}
	}
}

func (c *comparer) bytesOf(e *trace.Event) decode.Bytes {
	switch {
	case e == nil:
		return decode.Bytes{}
	case c.ShowSecrets:
		return decode.Bytes{Data: e.Bytes.Data}
	}
	return e.Bytes
}

// markBytes marks the bytes of a dump that the other side does not have in the same place.
// Secrets are left alone, as the marks would tell which digits of two PINs agree.
func (c *comparer) markBytes(area screen.Canvas, layout hexLayout, data, other decode.Bytes, top int) {
	for at := top * layout.perLine; at < min((top+area.Height)*layout.perLine, len(data.Data)); at++ {
		if (at >= len(other.Data) || data.Data[at] != other.Data[at]) && !data.Mask.Hides(at) && !other.Mask.Hides(at) {
			area.Part(layout.hexX(at%layout.perLine), at/layout.perLine-top, 2, 1).Restyle(c.theme.Changed)
		}
	}
}
