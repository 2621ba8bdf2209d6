package textlog_test

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/logtest"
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

func records(t testing.TB, text string) []capture.Record {
	t.Helper()
	all, err := logtest.Drain(textlog.NewSource(strings.NewReader(text)))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func only(all []capture.Record, kinds ...capture.Kind) []capture.Record {
	return slices.DeleteFunc(slices.Clone(all), func(r capture.Record) bool { return !slices.Contains(kinds, r.Kind) })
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
