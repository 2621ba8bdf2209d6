package textlog

import (
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
)

// sample returns a file of testdata, which may be stored compressed.
func sample(t testing.TB, name string) string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("..", "..", "testdata", "*", name+"*"))
	if len(paths) == 0 {
		t.Fatalf("no sample %s", name)
	}
	file, err := os.Open(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var r io.Reader = file
	if strings.HasSuffix(paths[0], ".gz") {
		if r, err = gzip.NewReader(file); err != nil {
			t.Fatal(err)
		}
	}
	text, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func drain(s *Source) ([]capture.Record, error) {
	var all []capture.Record
	for {
		var r capture.Record
		if err := s.Next(&r); err == io.EOF {
			return all, nil
		} else if err != nil {
			return all, err
		}
		r.Data = slices.Clone(r.Data)
		all = append(all, r)
	}
}

func records(t testing.TB, text string) []capture.Record {
	t.Helper()
	all, err := drain(NewSource(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func only(all []capture.Record, kinds ...capture.Kind) []capture.Record {
	return slices.DeleteFunc(slices.Clone(all), func(r capture.Record) bool { return !slices.Contains(kinds, r.Kind) })
}

// brief writes a record as, for example, "frame > 6500+8 @reader1": 8 bytes are missing, or
// with "+?" an unknown number. The first link goes without saying.
func brief(r capture.Record) string {
	kinds := [...]string{"bulk", "interrupt", "control", "serial", "frame", "block", "pps", "apdu", "atr", "scardcontrol"}
	var text string
	switch d := r.Details; r.Kind {
	case capture.Remark:
		text = fmt.Sprintf("%s %s %s", d.Finding.Severity, d.Finding.ID, d.Finding.Side)
	case capture.Identity:
		text = fmt.Sprintf("reader %04X:%04X %s", d.Vendor, d.Product, d.Level)
		if d.ICCD != 0 {
			text += fmt.Sprint(" iccd", d.ICCD)
		}
	default:
		text = fmt.Sprintf("%s %c %X", kinds[r.Kind], "?><"[r.Dir], r.Data)
	}
	switch {
	case r.Missing == capture.UnknownLength:
		text += "+?"
	case r.Missing != 0:
		text += fmt.Sprint("+", r.Missing)
	}
	if r.Kind == capture.Control {
		text += fmt.Sprintf(" setup %X", r.USB.Setup[:4])
	}
	if r.Kind == capture.ReaderControl {
		text += fmt.Sprintf(" code %X", r.Details.ControlCode)
	}
	if r.Link != "" && r.Link != "reader0" {
		text += " @" + r.Link
	}
	return strings.Join(strings.Fields(text), " ")
}

func briefs(all []capture.Record) []string {
	lines := make([]string, len(all))
	for i, r := range all {
		lines[i] = brief(r)
	}
	return lines
}

func expectLines(t testing.TB, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Errorf("record %d of %d, expected %d:\n got %.100q\nwant %.100q", i+1, len(got), len(want),
				got[min(i, len(got)):min(i+3, len(got))], want[min(i, len(want)):min(i+3, len(want))])
			return
		}
	}
}

// paste is a text with its records, as brief writes them, separated by "; ".
type paste struct{ name, text, want string }

func expectPastes(t *testing.T, pastes []paste) {
	t.Helper()
	for _, p := range pastes {
		t.Run(p.name, func(t *testing.T) {
			var want []string
			if p.want != "" {
				want = strings.Split(p.want, "; ")
			}
			expectLines(t, briefs(records(t, p.text)), want)
		})
	}
}

// eachLine rewrites the lines of a text. Lines that become empty are kept only if they were.
func eachLine(text string, change func(string) string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		if changed := change(line); changed != "" || line == "" {
			b.WriteString(changed + "\n")
		}
	}
	return b.String()
}

func without(text string, marks ...string) string {
	return eachLine(text, func(line string) string {
		if slices.ContainsFunc(marks, func(mark string) bool { return strings.Contains(line, mark) }) {
			return ""
		}
		return line
	})
}
