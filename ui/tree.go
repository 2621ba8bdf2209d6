package ui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/model"
	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

const (
	// previewBytes is the most bytes shown of a field. The hex pane has them all.
	previewBytes = 8
	// deepestIndent keeps deeply nested TLV from leaving the pane.
	deepestIndent = 8
)

// treePane shows the findings and the fields of the selected row.
type treePane struct {
	theme  *screen.Theme
	detail *model.Detail

	// area and lines are what was last drawn.
	area  screen.Canvas
	lines []treeLine
	// valueX is the column where values line up.
	valueX int
	// skipped and hidden count the lines above and below the pane of a node too tall for it.
	skipped, hidden int
}

// treeLine is one line of a node.
type treeLine struct {
	node, indent int
	spans        []span
}

type span struct {
	text  string
	style tcell.Style
}

// draw begins with cutSummary, which the timeline had no room for, while the focus is there.
func (p *treePane) draw(c screen.Canvas, focus pane, cutSummary string) {
	selection := p.detail.Selection
	p.theme.Rule(c.Line(0), describeRow(selection), focus == treeFocus)
	p.area, p.lines = c.Part(0, 1, c.Width, c.Height), p.lines[:0]
	if cutSummary != "" && focus == timelineFocus {
		p.area = drawParagraph(p.area, cutSummary, p.theme.Strong)
	}
	selected, _ := p.detail.Cursor.Row()
	p.valueX = min(p.longestName()+2, p.area.Width/2)
	for _, node := range p.detail.Cursor.Window(p.area.Height) {
		p.lines = append(p.lines, p.linesOf(node, node == selected && focus != timelineFocus)...)
	}
	p.scrollTo(selected, focus == treeFocus)
	for y, l := range p.lines {
		line, x := p.area.Line(y), l.indent
		for _, s := range l.spans {
			x = line.Print(x, s.text, s.style)
		}
		if l.node == selected && focus == treeFocus {
			line.Restyle(p.theme.Selected)
		} else if l.node == selected && (focus == hexFocus || p.detail.Watched()) {
			line.Part(l.indent, 0, x-l.indent, 1).Restyle(p.theme.Marked)
		}
	}
}

// longestName returns the column where the longest name that is shown ends.
func (p *treePane) longestName() (end int) {
	for _, i := range p.detail.Visible() {
		if n := &p.detail.Nodes[i]; n.Field != nil {
			end = max(end, indentOf(n)+2+len(n.Field.Name))
		}
	}
	return end
}

func indentOf(n *model.Node) int { return 2 * min(n.Depth, deepestIndent) }

// scrollTo drops lines from the top until the selected node's are in view.
func (p *treePane) scrollTo(selected int, focused bool) {
	first := slices.IndexFunc(p.lines, func(l treeLine) bool { return l.node == selected })
	end := max(first, 0)
	for end < len(p.lines) && p.lines[end].node == selected {
		end++
	}
	excess := max(end-first-p.area.Height, 0)
	if p.skipped = min(p.skipped, excess); !focused {
		p.skipped = 0
	}
	p.hidden = excess - p.skipped
	p.lines = p.lines[min(max(end-p.hidden-p.area.Height, 0), len(p.lines)):]
}

// describeRow is the pane's title.
func describeRow(s *model.Selection) string {
	if s == nil {
		return ""
	}
	e := &s.Event
	title := fmt.Sprintf("#%d", e.N)
	switch {
	case e.Level == trace.APDULevel && e.Pair > e.N:
		return fmt.Sprintf("%s to #%d", title, e.Pair)
	case e.Level == trace.APDULevel:
		return title
	case e.Dir != decode.NoDirection:
		title += " from the " + e.Dir.String()
	}
	if e.Pair != 0 && e.Kind != trace.Echo {
		title += fmt.Sprintf(", answers #%d", e.Pair)
	}
	return title
}

// linesOf wraps prose. A field gets more than one line only if it is to be shown whole.
func (p *treePane) linesOf(node int, whole bool) []treeLine {
	n := &p.detail.Nodes[node]
	head := treeLine{node, indentOf(n), []span{{"  ", p.theme.Faint}}}
	if n.Foldable {
		head.spans[0].text = "▸ "
		if n.Open {
			head.spans[0].text = "▾ "
		}
	}
	switch {
	case n.Finding != nil:
		_, style := p.theme.Severity(n.Finding.Severity)
		return p.wrap(head, describeFinding(n.Finding, &p.detail.Selection.Event, p.theme), style)
	case n.Rule != nil:
		head.indent -= 2
		lines := p.wrap(head, n.Rule.Title+". "+n.Rule.Explanation, p.theme.Plain)
		if n.Rule.Source != "" {
			lines = append(lines, p.wrap(head, "Source: "+n.Rule.Source, p.theme.Faint)...)
		}
		return lines
	}
	return p.fieldLines(head, n.Field, whole)
}

// wrap flows text after the head, and indents the further lines alike.
func (p *treePane) wrap(head treeLine, text string, style tcell.Style) (lines []treeLine) {
	indent := head.indent + 2
	for i, part := range screen.Wrap(text, p.area.Width-indent-1) {
		if i > 0 {
			head.indent, head.spans = indent, nil
		}
		lines = append(lines, treeLine{head.node, head.indent, append(slices.Clip(head.spans), span{part, style})})
	}
	return lines
}

func (p *treePane) fieldLines(head treeLine, f *decode.Field, whole bool) []treeLine {
	nameStyle := p.theme.Plain
	if f.Kind == decode.Group {
		nameStyle = p.theme.Strong
	}
	name := f.Name + strings.Repeat(" ", max(p.valueX-head.indent-2-len(f.Name), 1))
	value, meaning := fieldValue(f), f.Meaning
	if value != "" && meaning != "" {
		value += "  "
	}
	head.spans = append(head.spans, span{name, nameStyle})
	if !whole || head.indent+2+screen.Width(name+value+meaning) <= p.area.Width {
		head.spans = append(head.spans, span{value, p.theme.Host}, span{meaning, p.theme.Plain})
		return []treeLine{head}
	}
	rest := treeLine{head.node, head.indent + 2, []span{{"  ", p.theme.Plain}}}
	return append([]treeLine{head}, p.wrap(rest, value+meaning, p.theme.Plain)...)
}

func fieldValue(f *decode.Field) string {
	switch {
	case f.Kind != decode.Octets:
		return f.Value()
	case len(f.Bytes.Data) > previewBytes:
		return fmt.Sprintf("%s (%d bytes)", f.Bytes.AppendPreview(nil, previewBytes), len(f.Bytes.Data))
	}
	return string(f.AppendValue(nil, decode.UpperHex))
}

// describeFinding names the message concerned, unless that is e.
func describeFinding(f *decode.Finding, e *trace.Event, theme *screen.Theme) string {
	mark, _ := theme.Severity(f.Severity)
	about := ""
	if f.N != e.N || e.Level == trace.APDULevel {
		about = fmt.Sprintf(", about #%d", f.N)
	}
	return fmt.Sprintf("%s %s %s (%s%s): %s", mark, f.Severity, f.ID, f.Side, about, f.Message)
}

// move scrolls through a node that is taller than the pane before it goes on to the next.
func (p *treePane) move(lines int) {
	if lines > 0 && p.hidden > 0 || lines < 0 && p.skipped > 0 {
		p.skipped = max(p.skipped+lines, 0)
		return
	}
	p.skipped = 0
	p.detail.Move(lines)
}

func (p *treePane) toggle() {
	if n := p.detail.Node(); n != nil && n.Foldable {
		p.detail.Fold(!n.Open)
	}
}

// mouse reports whether the event was for this pane. A click on a node's arrow folds it, as a double click does.
func (p *treePane) mouse(m screen.Mouse) bool {
	x, y, within := p.area.Locate(m.X, m.Y)
	switch {
	case !within:
	case m.Wheel != 0:
		p.move(m.Wheel)
	case y < len(p.lines):
		p.detail.Select(p.lines[y].node)
		if onArrow := x == p.lines[y].indent; onArrow != m.Double {
			p.toggle()
		}
	}
	return within
}
