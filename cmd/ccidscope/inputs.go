package main

import (
	"io"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/pipeline"
)

// inputs are the files that a command's arguments stand for.
type inputs struct {
	files []pipeline.File
	// several is set if rows must name their file, as they do for any directory.
	several bool
}

func expand(args []string) inputs {
	files := pipeline.Expand(args)
	return inputs{files, len(files) > 1 || files[0].Path != args[0]}
}

// rowName is what a row calls its file, or "" if it need not.
func (in inputs) rowName(path string) string {
	if !in.several {
		return ""
	}
	return decode.Printable(path)
}

// eachInput runs work on the inputs in parallel. Their output, done and their errors come in order.
// done may be nil.
func eachInput[Result any](a *app, in inputs, work func(path string, in *pipeline.Input, out io.Writer) (Result, error), done func(path string, result Result, err error)) error {
	progress := a.progress(len(in.files))
	defer progress.Stop()
	run := pipeline.Run[Result]{Files: in.files, Stdin: a.stdin, Stdout: a.stdout, Progress: progress, Work: work}
	if isTerminal(a.stdout) {
		run.Stdout = progress.Around(a.stdout)
	}
	run.Done = func(path string, result Result, err error) {
		if done != nil {
			done(path, result, err)
		}
		if err != nil {
			a.fail(path, err)
		}
	}
	return run.Do()
}
