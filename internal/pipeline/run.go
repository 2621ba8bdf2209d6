package pipeline

import (
	"bytes"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
)

// maxWaitingOutput is how much a file may print ahead of its turn before it has to wait.
const maxWaitingOutput = 2 << 20

// WriteError is a failure of the output. It ends a run, where a bad input does not.
type WriteError struct{ Err error }

func (e *WriteError) Error() string { return "cannot write the output: " + e.Err.Error() }
func (e *WriteError) Unwrap() error { return e.Err }

// Output marks the errors of w as [WriteError].
func Output(w io.Writer) io.Writer { return output{w} }

type output struct{ w io.Writer }

func (o output) Write(p []byte) (int, error) {
	n, err := o.w.Write(p)
	if err != nil {
		err = &WriteError{err}
	}
	return n, err
}

// Run works through files, several at a time.
type Run[Result any] struct {
	Files  []File
	Stdin  io.Reader
	Stdout io.Writer
	// Progress may be nil.
	Progress *Progress
	// Work handles one input. What it writes to out appears in the order of Files.
	Work func(path string, in *Input, out io.Writer) (Result, error)
	// Done gets each file's outcome in the order of Files, after its output. The result is zero if the file did not open.
	Done func(path string, result Result, err error)
}

type task[Result any] struct {
	turnWriter
	result   Result
	err      error
	finished chan struct{}
}

// Do returns when every file is done, or with a [WriteError].
func (r *Run[Result]) Do() error {
	workers := runtime.GOMAXPROCS(0)
	tasks, busy := make(chan *task[Result], 2*workers), make(chan struct{}, workers)
	var failed atomic.Bool
	go func() {
		defer close(tasks)
		for _, file := range r.Files {
			if failed.Load() {
				return
			}
			t := &task[Result]{turnWriter: turnWriter{turn: make(chan struct{})}, finished: make(chan struct{})}
			busy <- struct{}{}
			tasks <- t
			go func() {
				t.result, t.err = r.work(file, &t.turnWriter)
				<-busy
				close(t.finished)
			}()
		}
	}()
	var failure error
	next := 0
	for t := range tasks {
		t.begin(r.Stdout, failure)
		<-t.finished
		if t.writeErr != nil && failure == nil {
			failure = t.writeErr
			failed.Store(true)
		}
		if failure == nil {
			r.Progress.clear()
			r.Done(r.Files[next].Path, t.result, t.err)
		}
		next++
	}
	return failure
}

func (r *Run[Result]) work(file File, out io.Writer) (result Result, err error) {
	if file.Err != nil {
		return result, file.Err
	}
	in, err := Open(file.Path, r.Stdin)
	if err != nil {
		return result, err
	}
	defer in.Close()
	defer r.Progress.Watch(file.Path, in)()
	return r.Work(file.Path, in, out)
}

// turnWriter holds a file's output back until the files before it are done.
type turnWriter struct {
	mu       sync.Mutex
	waiting  bytes.Buffer
	w        io.Writer
	writeErr error
	turn     chan struct{}
}

func (t *turnWriter) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.w == nil && t.waiting.Len()+len(p) <= maxWaitingOutput {
		return t.waiting.Write(p)
	}
	if t.w == nil {
		t.mu.Unlock()
		<-t.turn
		t.mu.Lock()
	}
	if t.writeErr != nil {
		return 0, t.writeErr
	}
	n, err := t.w.Write(p)
	t.writeErr = err
	return n, err
}

// begin starts the writer's turn. After a failure of the output, it only passes that on.
func (t *turnWriter) begin(w io.Writer, failure error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.w, t.writeErr = Output(w), failure; failure == nil {
		_, t.writeErr = t.waiting.WriteTo(t.w)
	}
	close(t.turn)
}
