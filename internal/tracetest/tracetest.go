// Package tracetest gives tests the sample traces and their right answers.
package tracetest

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/input"
	"github.com/ccidscope/ccidscope/trace"
)

// Path returns the path of a file in the project's testdata directory, such as "pcaps/twin-t1.pcap".
func Path(name string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "..", "..", "testdata", filepath.FromSlash(name))
}

// Glob returns the paths of the files in testdata that match, and fails the test if there is none.
func Glob(t testing.TB, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(Path(pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no sample matches %s: %v", pattern, err)
	}
	return paths
}

// APDU is a command and its response in lower-case hex.
type APDU struct{ Command, Response string }

// Truth is what the application saw while a sample was recorded, and the faults that were injected.
type Truth struct {
	APDUs  []APDU
	Faults map[string]int
}

// TruthOf reads the truth file of the conversation in the sample at path.
func TruthOf(t testing.TB, path string) (truth Truth) {
	t.Helper()
	stem, _, _ := strings.Cut(filepath.Base(path), ".")
	text, err := os.ReadFile(Path("pcaps/" + stem + ".truth.json"))
	if err == nil {
		err = json.Unmarshal(text, &truth)
	}
	if err != nil {
		t.Fatal(err)
	}
	return truth
}

// Records reads all the records of the file at path.
func Records(t testing.TB, path string) []capture.Record {
	t.Helper()
	in, err := input.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	return readAll(t, in)
}

// Text reads all the records of a hex trace or a log.
func Text(t testing.TB, text string) []capture.Record {
	t.Helper()
	return readAll(t, input.New(strings.NewReader(text)))
}

func readAll(t testing.TB, source capture.Source) (records []capture.Record) {
	t.Helper()
	for {
		var r capture.Record
		if err := source.Next(&r); err == io.EOF {
			return records
		} else if err != nil {
			t.Fatal(err)
		}
		r.Data = slices.Clone(r.Data)
		records = append(records, r)
	}
}

// Source plays records back.
func Source(records []capture.Record) capture.Source { return &replay{records} }

type replay struct{ records []capture.Record }

func (p *replay) Next(r *capture.Record) error {
	if len(p.records) == 0 {
		return io.EOF
	}
	*r, p.records = p.records[0], p.records[1:]
	return nil
}

// Decode returns the events of records, which stay valid.
func Decode(records []capture.Record, options trace.Options) []trace.Event {
	var batch trace.Batch
	d := trace.NewDecoder(options, batch.Append)
	for i := range records {
		d.Feed(&records[i])
	}
	d.Close()
	events := make([]trace.Event, batch.Len())
	for i := range events {
		batch.At(i, &events[i])
	}
	return events
}

// APDUs returns the whole APDUs among events, with their secrets.
func APDUs(events []trace.Event) (apdus []APDU) {
	for i := range events {
		if e := &events[i]; e.Kind == trace.APDU {
			command, response := e.Command(), e.Response()
			command.Mask, response.Mask = nil, nil
			apdus = append(apdus, APDU{command.String(), response.String()})
		}
	}
	return apdus
}
