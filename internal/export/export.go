// Package export writes a reader's decoded traffic as a capture, a hex trace or a script,
// with its secrets overwritten.
package export

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/trace"
)

// Format is a kind of export.
type Format string

// The formats.
const (
	Pcapng   Format = "pcapng"
	GSMTAP   Format = "gsmtap"
	Hex      Format = "hex"
	Scriptor Format = "scriptor"
)

// HoldsFrames reports whether the format can hold the messages between host and reader.
// The others hold only card traffic.
func (f Format) HoldsFrames() bool { return f == Pcapng || f == Hex }

// IsText reports whether the format is fit for a terminal.
func (f Format) IsText() bool { return f == Hex || f == Scriptor }

// Options say what is exported, and how.
type Options struct {
	Format Format
	// Trace steers the decoding. Its Level is the one that Filter applies at, and has to be
	// APDULevel unless the format holds frames.
	Trace trace.Options
	// Link is the name of the only reader to export, or "".
	Link        string
	Filter      *filter.Filter
	ShowSecrets bool
}

// Result tells of an export that is complete in itself.
type Result struct {
	// Rows counts the messages or exchanges written.
	Rows int
	// Omitted describes what was chosen and could not be written.
	Omitted []string
	// Holes is set if the filter took messages out of a capture, whose sequence numbers now skip.
	Holes bool
	// Unrecognised counts messages that are in a capture, and that decoding it will not take for a reader's.
	Unrecognised int
	// InputErr is the damage that ended the input early, or nil. The export holds all before it.
	InputErr error
}

// A sink takes events of both levels, in the decoder's order.
type sink interface {
	add(e *trace.Event) error
	close() error
}

// job is what the stages of one export share.
type job struct {
	Options
	Result
	links   links
	omitted omissions
	// matcher is nil if there is no filter.
	matcher *filter.Matcher
	// matched counts the rows that have passed the filter.
	matched int
	// oneWire holds the serial links whose records have no direction.
	oneWire map[string]bool
}

// Run exports source to w. After an error, what has been written is no export.
func Run(w io.Writer, source capture.Source, options Options) (Result, error) {
	j := &job{Options: options, oneWire: map[string]bool{}}
	j.links.wanted = options.Link
	if options.Filter != nil {
		j.matcher = options.Filter.Matcher()
		j.matcher.ShowSecrets = options.ShowSecrets
	}
	out, err := j.open(w)
	if err != nil {
		return Result{}, err
	}
	decoding := options.Trace
	decoding.Level = trace.BothLevels
	for e, err := range trace.Events(wiring{source, j.oneWire}, decoding) {
		if j.InputErr = err; err == nil && j.links.choose(e) {
			if err := out.add(e); err != nil {
				return Result{}, err
			}
		}
	}
	if err := cmp.Or(out.close(), j.links.conflict(j.Format), j.emptiness()); err != nil {
		return Result{}, err
	}
	j.Omitted = j.omitted.describe()
	return j.Result, nil
}

func (j *job) open(w io.Writer) (sink, error) {
	switch j.Format {
	case GSMTAP:
		return newGSMTAP(w, j)
	case Scriptor:
		return &script{job: j, text: text{w: w}}, nil
	case Hex:
		return &hexTrace{job: j, text: text{w: w}}, nil
	}
	return newPcapng(w, j)
}

// matches applies the filter to an event of the chosen level.
func (j *job) matches(e *trace.Event) bool {
	if j.matcher != nil && !j.matcher.Match(e) {
		return false
	}
	j.matched++
	return true
}

// bytes returns what is written for e.
func (j *job) bytes(e *trace.Event) []byte {
	if j.ShowSecrets || len(e.Bytes.Mask) == 0 {
		return e.Bytes.Data
	}
	return e.Redacted()
}

// halves returns what is written for the command and the response of an exchange.
func (j *job) halves(e *trace.Event) (command, response []byte) {
	written := *e
	written.Bytes.Data, written.Bytes.Mask = j.bytes(e), nil
	return written.Command().Data, written.Response().Data
}

// emptiness explains an export without rows.
func (j *job) emptiness() error {
	switch omitted := j.omitted.describe(); {
	case j.Rows > 0:
		return nil
	case j.InputErr != nil:
		return j.InputErr
	case !j.links.found:
		return j.links.unknown()
	case j.matcher != nil && j.matched == 0 && j.Trace.Level == trace.APDULevel:
		return errors.New("no exchange matches --filter")
	case j.matcher != nil && j.matched == 0:
		return errors.New("no message matches --filter; to match whole exchanges, add --level apdu")
	case len(omitted) > 0:
		return fmt.Errorf("%s can hold nothing of what was chosen: %s", j.Format, strings.Join(omitted, "; "))
	case j.Trace.Level == trace.APDULevel && j.Format != Pcapng:
		return errors.New("what was chosen holds no card traffic; to export a reader's own commands, use --format pcapng or hex at --level frame")
	}
	return errors.New("what was chosen holds no message")
}

// wiring notes the links on which both directions are merged, which events do not tell.
type wiring struct {
	capture.Source
	oneWire map[string]bool
}

func (w wiring) Next(r *capture.Record) error {
	err := w.Source.Next(r)
	if err == nil && r.Kind == capture.Serial && r.Dir == decode.NoDirection && len(w.oneWire) < maxLinks {
		w.oneWire[r.Link] = true
	}
	return err
}

// Contents passes on what the source says of an input without traffic.
func (w wiring) Contents() string {
	if s, ok := w.Source.(interface{ Contents() string }); ok {
		return s.Contents()
	}
	return ""
}
