package diff

import (
	"bufio"
	"io"

	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// WriteJSON writes one line for each difference. file, printable text, is "" unless rows must name it.
func (r *Result) WriteJSON(w io.Writer, file string) error {
	out := bufio.NewWriter(w)
	printer := report.Printer{Options: report.Options{ShowSecrets: r.options.ShowSecrets}}
	var row []byte
	for l := range r.differences {
		row = appendJSON(row[:0], &printer, l, file)
		if _, err := out.Write(row); err != nil {
			return err
		}
	}
	return out.Flush()
}

func appendJSON(dst []byte, printer *report.Printer, l Line, file string) []byte {
	dst = report.AppendJSONString(append(dst, `{"change":`...), l.Change.String())
	if file != "" {
		dst = report.AppendJSONString(append(dst, `,"file":`...), file)
	}
	for i, e := range [...]*trace.Event{l.Old, l.New} {
		if dst = append(dst, [...]string{`,"old":`, `,"new":`}[i]...); e == nil {
			dst = append(dst, "null"...)
		} else {
			dst = printer.AppendJSON(dst, e)
		}
	}
	dst = append(dst, `,"fields":[`...)
	for i, name := range l.Names() {
		dst = report.AppendJSONString(appendComma(dst, i), name)
	}
	dst = append(dst, `],"values":[`...)
	for i := range l.Fields {
		f := &l.Fields[i]
		dst = report.AppendJSONString(append(appendComma(dst, i), `{"name":`...), f.Name)
		dst = report.AppendJSONString(append(dst, `,"old":`...), f.Old)
		dst = append(report.AppendJSONString(append(dst, `,"new":`...), f.New), '}')
	}
	return append(dst, "]}\n"...)
}

func appendComma(dst []byte, index int) []byte {
	if index > 0 {
		return append(dst, ',')
	}
	return dst
}

// Names lists the fields that differ, once each, with the byte strings that they lie in.
func (l Line) Names() (names []string) {
	listed := map[string]bool{"": true}
	for i := range l.Fields {
		for _, name := range [...]string{l.Fields[i].Within, l.Fields[i].Name} {
			if !listed[name] {
				listed[name], names = true, append(names, name)
			}
		}
	}
	return names
}
