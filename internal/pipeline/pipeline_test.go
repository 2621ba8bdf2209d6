package pipeline

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func summaries(in *Input) (lines []string, err error) {
	err = in.Decode(trace.Options{}, func(e *trace.Event) error {
		lines = append(lines, fmt.Sprint(e.N, e.Packet, e.Bytes, e.Findings))
		return nil
	})
	return lines, err
}

func TestReadingAheadChangesNothing(t *testing.T) {
	sample, err := os.ReadFile(tracetest.Path("pcaps/twin-t1-faults.usb-no-descriptors.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	const fileHeader = 24
	data := append(sample, bytes.Repeat(sample[fileHeader:], 1+smallFile/len(sample))...)
	path := filepath.Join(t.TempDir(), "cut.pcap")
	if err := os.WriteFile(path, data[:len(data)-5], 0o600); err != nil {
		t.Fatal(err)
	}
	var want []string
	var wantErr error
	for e, err := range trace.File(path, trace.Options{}) {
		if wantErr = err; err == nil {
			want = append(want, fmt.Sprint(e.N, e.Packet, e.Bytes, e.Findings))
		}
	}
	for _, name := range []string{path, Stdin} {
		in, err := Open(name, bytes.NewReader(data[:len(data)-5]))
		if err != nil {
			t.Fatal(err)
		}
		got, err := summaries(in)
		in.Close()
		if in.ahead == nil || !slices.Equal(got, want) || err == nil || err.Error() != wantErr.Error() {
			t.Errorf("%s: %d events and %v, want %d and %v", name, len(got), err, len(want), wantErr)
		}
	}
}

// The writer sends a line only once the one before has been decoded, so anything held back would deadlock.
func TestAPipeIsDecodedAsItArrives(t *testing.T) {
	r, w := io.Pipe()
	in, err := Open(Stdin, r)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	decoded, flushed := 0, make(chan int, 16)
	in.Idle = func() { flushed <- decoded }
	go func() {
		defer w.Close()
		for i, line := range []string{"> 65 00 00 00 00 00 00 00 00 00\n", "< 81 00 00 00 00 00 00 00 00 00\n"} {
			io.WriteString(w, line)
			for <-flushed <= i {
			}
		}
	}()
	if err := in.Decode(trace.Options{}, func(*trace.Event) error { decoded++; return nil }); err != nil || decoded != 2 {
		t.Errorf("%d events and %v", decoded, err)
	}
}

func sampleFiles(t *testing.T) (files []File) {
	for _, path := range tracetest.Glob(t, "faults/*.hex") {
		files = append(files, File{Path: path})
	}
	return slices.Insert(files, 3, File{Path: "missing"})
}

func TestRunKeepsTheOrderOfItsFiles(t *testing.T) {
	files := sampleFiles(t)
	// Some files print more than may wait for its turn.
	output := func(path string) string {
		if strings.Contains(path, "gbp") {
			return strings.Repeat(path, 2*maxWaitingOutput/len(path))
		}
		return path
	}
	var got, want strings.Builder
	run := Run[string]{Files: files, Stdout: &got}
	run.Work = func(path string, _ *Input, out io.Writer) (string, error) {
		for piece := range slices.Chunk([]byte(output(path)), 1<<16) {
			if _, err := out.Write(piece); err != nil {
				return "", err
			}
		}
		return "done", nil
	}
	run.Done = func(_, result string, err error) { fmt.Fprintln(&got, result, err != nil) }
	for _, file := range files {
		if file.Path == "missing" {
			fmt.Fprintln(&want, "", true)
		} else {
			fmt.Fprintln(&want, output(file.Path)+"done", false)
		}
	}
	if err := run.Do(); err != nil || got.String() != want.String() {
		t.Errorf("the output is out of order: %v", err)
	}
}

type brokenOutput struct{}

func (brokenOutput) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestAFailedWriteEndsTheRun(t *testing.T) {
	run := Run[int]{Files: sampleFiles(t), Stdout: brokenOutput{}}
	run.Work = func(path string, _ *Input, out io.Writer) (int, error) { return io.WriteString(out, path) }
	run.Done = func(path string, _ int, _ error) { t.Errorf("%s is reported as done", path) }
	if err := run.Do(); !errors.Is(err, io.ErrClosedPipe) || !strings.HasPrefix(err.Error(), "cannot write the output") {
		t.Errorf("the error is %v", err)
	}
}

func TestProgressIsErasedBeforeOtherOutput(t *testing.T) {
	path := tracetest.Path("faults/atr-short.hex")
	in, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	var terminal strings.Builder
	p := NewProgress(&terminal, 2)
	p.Watch(path, in)
	p.draw()
	io.WriteString(p.Around(&terminal), "row\n")
	p.Stop()
	if want := eraseLine + "file 1 of 2, atr-short.hex: 100%" + eraseLine + "row\n"; !strings.Contains(terminal.String(), want) {
		t.Errorf("the terminal got %q, want %q", terminal.String(), want)
	}
}
