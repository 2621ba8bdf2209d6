package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

// The widths of the columns. A longer value pushes the rest of its line to the right.
const (
	numberWidth  = 6
	timeWidth    = 11
	linkWidth    = 8
	layerWidth   = 7
	latencyWidth = 7
	// nameWidth is that of a field's name with its indentation.
	nameWidth = 32
	// inlineBytes is the most bytes that share a line with their field's name, and the length of a dump's lines.
	inlineBytes, dumpBytes = 16, 24

	spaces = "                                                                "
	indent = "       "
)

// alignRight pads what has been appended since start on its left.
func alignRight(dst []byte, start, width int) []byte {
	size := len(dst) - start
	if size >= width {
		return dst
	}
	dst = append(dst, spaces[:width-size]...)
	copy(dst[start+width-size:], dst[start:start+size])
	copy(dst[start:start+width-size], spaces)
	return dst
}

// appendRight appends a number with that many of its digits after a point, padded on its left.
// Every row has two, so it writes them in place, from their last digit.
func appendRight(dst []byte, value uint64, decimals, width int) []byte {
	var cell [24]byte
	copy(cell[:], spaces)
	at := len(cell)
	for digits := 0; value > 0 || digits <= decimals; digits++ {
		if digits == decimals && decimals > 0 {
			at--
			cell[at] = '.'
		}
		at--
		cell[at], value = '0'+byte(value%10), value/10
	}
	return append(dst, cell[min(at, len(cell)-width):]...)
}

// alignLeft pads what has been appended since start on its right.
func alignLeft(dst []byte, start, width int) []byte {
	return append(dst, spaces[:max(width-(len(dst)-start), 0)]...)
}

func (p *Printer) appendHeading(dst []byte) []byte {
	heading := fmt.Sprintf("%*s %*s %-*s   %-*s %*s  summary", numberWidth, "n", timeWidth, "time", linkWidth, "link", layerWidth, "layer", latencyWidth, "latency")
	if p.Untimed {
		heading = fmt.Sprintf("%*s %-*s   %-*s  summary", numberWidth, "n", linkWidth, "link", layerWidth, "layer")
	}
	return append(append(dst, p.Colors.Paint(Dim, heading)...), '\n')
}

func (p *Printer) appendText(dst []byte, e *trace.Event) []byte {
	dst = appendRight(p.Colors.Start(dst, Dim), uint64(e.N), 0, numberWidth)
	switch {
	case p.Untimed:
	case !e.Time.Known():
		dst = append(dst, spaces[:1+timeWidth]...)
	case e.Elapsed < 0:
		start := len(dst) + 1
		dst = alignRight(appendFixed(append(dst, ' '), e.Elapsed.Microseconds(), 1e6), start, timeWidth)
	default:
		dst = appendRight(append(dst, ' '), uint64(e.Elapsed.Microseconds()), 6, timeWidth)
	}
	start := len(dst) + 1
	if dst = append(append(dst, ' '), e.Link.Name...); e.Slot != 0 {
		dst = strconv.AppendInt(append(dst, ':'), int64(e.Slot), 10)
	}
	dst = append(p.Colors.End(alignLeft(dst, start, linkWidth), Dim), ' ', " ><"[e.Dir], ' ')
	start = len(dst)
	switch dst = append(dst, e.Layer()...); {
	case p.Untimed:
		dst = alignLeft(dst, start, layerWidth+1)
	case e.HasLatency:
		dst = alignLeft(dst, start, layerWidth+1)
		start = len(dst)
		dst = append(alignRight(AppendLatency(dst, e.Latency), start, latencyWidth), ' ')
	default:
		dst = alignLeft(dst, start, layerWidth+1+latencyWidth+1)
	}
	style := rowStyle(e)
	dst = append(p.Colors.End(e.AppendSummary(p.Colors.Start(append(dst, ' '), style), p.ShowSecrets), style), '\n')

	for i := range e.Findings {
		// A refusal's message, and that of a note's first finding, only say the summary again.
		f := e.Findings[i]
		if e.Kind == trace.Note && f.Message == layers.Of(e).Text {
			f.Message = ""
		}
		if p.Verbose || f.ID != "apdu.refused" {
			dst = AppendFinding(append(dst, indent...), &f, e.N, p.Colors)
		}
	}
	if p.Verbose && len(e.Bytes.Data) > 0 {
		dst = appendDump(dst, p.shown(e.Bytes), len(indent), p.Colors)
		dst = append(AppendTree(dst, p.describe(e), len(indent), p.Colors), '\n')
	}
	return dst
}

func rowStyle(e *trace.Event) Style {
	switch worst := e.Findings.Worst(); {
	case worst > decode.Note:
		return SeverityStyle(worst)
	case e.Polling || e.Kind == trace.Echo || e.Kind == trace.Descriptor:
		return Dim
	case e.Dir == decode.FromHost:
		return Cyan
	}
	return Plain
}

// AppendFinding appends a line about a finding. It names the message concerned, unless that is row.
func AppendFinding(dst []byte, f *decode.Finding, row int, colors Colors) []byte {
	style := SeverityStyle(f.Severity)
	dst = append(colors.Start(dst, style), [...]string{"", "i ", "! ", "!! "}[f.Severity]...)
	dst = append(append(append(dst, f.Severity.String()...), ' '), f.ID...)
	dst = append(append(dst, " ("...), f.Side.String()...)
	if f.N != row {
		dst = strconv.AppendInt(append(dst, ", message "...), int64(f.N), 10)
	}
	if dst = append(dst, ')'); f.Message != "" {
		dst = append(append(dst, ": "...), f.Message...)
	}
	return append(colors.End(dst, style), '\n')
}

func appendIndent(dst []byte, width int) []byte {
	for ; width > len(spaces); width -= len(spaces) {
		dst = append(dst, spaces...)
	}
	return append(dst, spaces[:width]...)
}

func appendDump(dst []byte, b decode.Bytes, margin int, colors Colors) []byte {
	for at := 0; at < len(b.Data); at += dumpBytes {
		dst = colors.Start(appendIndent(dst, margin), Dim)
		dst = append(colors.End(b.Slice(at, at+dumpBytes).AppendHex(dst, decode.SpacedHex), Dim), '\n')
	}
	return dst
}

// AppendTree appends a line for each field: its name, its value and its meaning.
func AppendTree(dst []byte, tree *decode.Tree, margin int, colors Colors) []byte {
	for i := range tree.Fields {
		f := &tree.Fields[i]
		style := Plain
		if f.Kind == decode.Group {
			style = Bold
		}
		dst = colors.Start(appendIndent(dst, margin), style)
		start := len(dst)
		dst = append(appendIndent(dst, 2*f.Depth), f.Name...)
		long := f.Kind == decode.Octets && len(f.Bytes.Data) > inlineBytes
		if f.Kind != decode.Group || f.Meaning != "" {
			dst = append(alignLeft(dst, start, nameWidth), ' ')
		}
		switch dst = colors.End(dst, style); {
		case long:
			dst = decode.AppendCount(dst, len(f.Bytes.Data), "byte")
		case f.Kind == decode.Octets:
			dst = f.AppendValue(dst, decode.SpacedHex)
		default:
			dst = f.AppendValue(dst, decode.UpperHex)
		}
		if f.Meaning != "" && f.Kind != decode.Group {
			dst = append(dst, "  "...)
		}
		dst = append(dst, f.Meaning...)
		if dst = append(dst, '\n'); long && !spelledOut(tree, i) {
			dst = appendDump(dst, f.Bytes, margin+2*f.Depth+2, colors)
		}
	}
	return dst
}

// spelledOut reports whether later fields show the bytes of field i, so that a dump would repeat them.
func spelledOut(tree *decode.Tree, i int) bool {
	f := &tree.Fields[i]
	return slices.ContainsFunc(tree.Fields[i+1:min(i+64, len(tree.Fields))], func(later decode.Field) bool {
		return later.Kind != decode.Group && later.Length > 0 && later.Offset >= f.Offset && later.Offset < f.Offset+f.Length
	})
}
