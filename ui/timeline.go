package ui

import (
	"fmt"
	"strconv"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/model"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

const (
	// roomyWidth is the width from which columns need not be sparing.
	roomyWidth = 110
	// markWidth is that of a severity mark.
	markWidth = 2
)

// timeMode is what the time column shows.
type timeMode uint8

const (
	relativeTime timeMode = iota
	deltaTime
	absoluteTime
)

func (m timeMode) heading() string { return [...]string{"time", "delta", "time of day"}[m] }

func (m timeMode) explanation() string {
	return [...]string{"Seconds since the input began.", "Seconds since the row above.", "Local time of day."}[m]
}

// timelinePane is the list of rows.
type timelinePane struct {
	theme    *screen.Theme
	timeline *model.Timeline
	time     timeMode

	// area is where the rows were last drawn.
	area screen.Canvas
	row  model.Row
}

// The columns between the severity mark and the summary.
const (
	numberColumn = iota
	timeColumn
	linkColumn
	directionColumn
	layerColumn
	latencyColumn
	columnCount
)

// timelineLine is one row as text.
type timelineLine struct {
	cells [columnCount]string
	// outcome is the end of an exchange's summary, from its arrow on, and summary is what precedes that.
	summary, outcome string
	severity         decode.Severity
	dir              decode.Direction
	// minor is set on a row that says nothing new.
	minor bool
}

// draw returns the selected row's summary if it had to be cut, and otherwise "".
func (p *timelinePane) draw(c screen.Canvas, focused bool, emptyText string) (cutSummary string) {
	p.area = c.Part(0, 1, c.Width, c.Height)
	rows := p.timeline.Cursor.Window(p.area.Height)
	if len(rows) == 0 {
		drawParagraph(p.area, emptyText, p.theme.Faint)
		return ""
	}
	roomy := c.Width >= roomyWidth
	headings, widths := p.columns(roomy)
	lines := p.read(rows, roomy)
	for _, l := range lines {
		for i, cell := range l.cells {
			if widths[i] > 0 {
				widths[i] = max(widths[i], screen.Width(cell))
			}
		}
	}
	p.drawLine(c.Line(0), &timelineLine{cells: headings, summary: "summary", minor: true}, widths)
	selected, _ := p.timeline.Cursor.Row()
	for y := range lines {
		line := p.area.Part(0, y, c.Width-1, 1)
		if fits := p.drawLine(line, &lines[y], widths); rows[y] == selected {
			if line.Restyle(p.theme.Cursor(focused)); !fits {
				cutSummary = lines[y].summary + lines[y].outcome
			}
		}
	}
	if first, last := p.timeline.Position(rows[0]), p.timeline.Position(rows[len(rows)-1]); len(rows) == p.area.Height && (first > 0 || last < 1) {
		thumb := int(p.timeline.Position(selected)*float64(p.area.Height-1) + 0.5)
		p.area.Line(thumb).Print(c.Width-1, "┃", p.theme.Plain)
	}
	return cutSummary
}

// columns returns the headings, and the least widths. A width of 0 leaves a column out.
func (p *timelinePane) columns(roomy bool) (headings [columnCount]string, widths [columnCount]int) {
	totals := p.timeline.Totals()
	headings = [...]string{"n", p.time.heading(), "reader:slot", "", "layer", "latency"}
	_, last := p.timeline.Messages()
	widths[numberColumn], widths[directionColumn], widths[layerColumn] = max(len(strconv.Itoa(last)), 3), 1, 5
	if totals.Timed {
		widths[timeColumn], widths[latencyColumn] = max(len(headings[timeColumn]), 6), len(headings[latencyColumn])
	}
	if roomy || totals.Cards > 1 {
		if !roomy {
			headings[linkColumn] = "reader"
		}
		widths[linkColumn] = len(headings[linkColumn])
	}
	if roomy {
		headings[directionColumn], widths[directionColumn], widths[layerColumn] = "from", screen.Width("← reader"), len("gemcore")
	}
	if p.timeline.Level() == trace.APDULevel {
		widths[directionColumn] = 0
	}
	return headings, widths
}

func (p *timelinePane) read(rows []int, roomy bool) []timelineLine {
	var above capture.Time
	if row, ok := p.timeline.Before(rows[0]); ok {
		p.timeline.Read(row, &p.row)
		above = p.row.Event.Time
	}
	lines := make([]timelineLine, len(rows))
	for i, row := range rows {
		p.timeline.Read(row, &p.row)
		lines[i], above = p.format(&p.row, above, roomy), p.row.Event.Time
	}
	return lines
}

func (p *timelinePane) format(r *model.Row, above capture.Time, roomy bool) timelineLine {
	e := &r.Event
	l := timelineLine{severity: r.Severity, dir: e.Dir, minor: r.Guest || e.Polling || e.Kind == trace.Echo}
	l.summary, l.outcome = report.SplitSummary(e, p.timeline.ShowSecrets())
	l.cells[numberColumn], l.cells[timeColumn], l.cells[layerColumn] = strconv.Itoa(e.N), p.formatTime(e, above, roomy), e.Layer()
	if e.Link.Name != "" {
		l.cells[linkColumn] = fmt.Sprintf("%s:%d", e.Link.Name, e.Slot)
	}
	if r.Folded > 0 {
		if l.outcome != "" {
			l.summary, l.outcome = l.outcome[len(layers.Arrow):], ""
		}
		l.summary = fmt.Sprintf("▸ %d polling rows%s%s", r.Folded, separator, l.summary)
		return l
	}
	if l.cells[directionColumn] = [...]string{"", "→", "←"}[e.Dir]; roomy {
		l.cells[directionColumn] = [...]string{"", "host →", "← reader"}[e.Dir]
	}
	if e.HasLatency {
		l.cells[latencyColumn] = report.Latency(e.Latency)
	}
	switch {
	case r.Unfolded:
		l.summary = "▾ " + l.summary
	case r.Guest:
		l.summary = "(outside the filter) " + l.summary
	}
	return l
}

func (p *timelinePane) formatTime(e *trace.Event, above capture.Time, roomy bool) string {
	switch {
	case !e.Time.Known(), p.time == absoluteTime && e.Time.Clock != capture.Wall:
		return ""
	case p.time == absoluteTime && roomy:
		return time.Unix(0, e.Time.Nanos).Format("2006-01-02 15:04:05.000000")
	case p.time == absoluteTime:
		return time.Unix(0, e.Time.Nanos).Format("15:04:05.000")
	case p.time == deltaTime:
		delta, _ := e.Time.Since(above)
		return seconds(delta, true)
	}
	return seconds(e.Elapsed, roomy)
}

// seconds spells a time to the microsecond, or to the millisecond.
func seconds(d time.Duration, precise bool) string {
	text := string(report.AppendSeconds(nil, d.Truncate(time.Microsecond)))
	if precise {
		return text
	}
	return text[:len(text)-3]
}

// drawLine reports whether the whole summary fitted.
func (p *timelinePane) drawLine(c screen.Canvas, l *timelineLine, widths [columnCount]int) bool {
	mark, markStyle := p.theme.Severity(l.severity)
	c.PrintRight(markWidth, mark, markStyle)
	x := markWidth + 1
	for i, cell := range l.cells {
		style := p.theme.Faint
		if (i == directionColumn || i == layerColumn) && !l.minor {
			style = p.theme.Sender(l.dir)
		}
		switch {
		case widths[i] == 0:
			continue
		case i == numberColumn || i == timeColumn || i == latencyColumn:
			c.PrintRight(x+widths[i], cell, style)
		default:
			c.Print(x, cell, style)
		}
		x += widths[i] + 1
	}
	x++
	drawSummary(c.Part(x, 0, c.Width, 1), l.summary, l.outcome, p.summaryStyle(l))
	return x+screen.Width(l.summary+l.outcome) <= c.Width
}

func (p *timelinePane) summaryStyle(l *timelineLine) tcell.Style {
	switch _, style := p.theme.Severity(l.severity); {
	case l.severity >= decode.Warning:
		return style
	case l.minor:
		return p.theme.Faint
	case l.dir == decode.FromHost:
		return p.theme.Host
	}
	return p.theme.Plain
}

// drawSummary shortens the command of a long exchange, so that its outcome stays in view.
func drawSummary(c screen.Canvas, command, outcome string, style tcell.Style) {
	room := max(c.Width-screen.Width(outcome), c.Width*3/5)
	c.Print(c.Part(0, 0, room, 1).Print(0, command, style), outcome, style)
}

// onOpenFold reports whether the cursor is on the first row of an open fold.
func (p *timelinePane) onOpenFold() bool {
	row, ok := p.timeline.Cursor.Row()
	if ok {
		p.timeline.Read(row, &p.row)
	}
	return ok && p.row.Unfolded
}

// mouse reports whether the event was for this pane.
func (p *timelinePane) mouse(m screen.Mouse) bool { return moveByMouse(&p.timeline.Cursor, p.area, m) }

// moveByMouse scrolls or selects in a list that is drawn in area, and reports whether the event was for it.
func moveByMouse(cursor *model.Cursor, area screen.Canvas, m screen.Mouse) bool {
	_, y, within := area.Locate(m.X, m.Y)
	switch {
	case !within || m.Double:
	case m.Wheel != 0:
		cursor.Scroll(m.Wheel)
	default:
		cursor.Click(y)
	}
	return within
}
