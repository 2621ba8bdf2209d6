package trace

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/input"
)

// NoTrafficError is the error for an input that was read to its end and holds no protocol message.
type NoTrafficError struct {
	// Contents says what the input does hold, or is "".
	Contents string
}

func (e *NoTrafficError) Error() string {
	if e.Contents == "" {
		return "no smart-card traffic"
	}
	return "no smart-card traffic; it holds " + e.Contents
}

// maxNoiseRun is the most noise in a row that is read of a raw dump, which is by then plainly no serial line.
const maxNoiseRun = 4 << 20

var errEndlessNoise = fmt.Errorf("the rest is not read: it has no frame within the limit of %d MiB of noise", maxNoiseRun>>20)

// File decodes the file at path, in any format that package input reads. See [Events].
func File(path string, options Options) iter.Seq2[*Event, error] {
	return func(yield func(*Event, error) bool) {
		in, err := input.Open(path)
		if err != nil {
			yield(nil, err)
			return
		}
		defer in.Close()
		Events(in, options)(yield)
	}
}

// Events decodes the records of source. Each event is valid until the next is asked for.
// If the source fails, or holds no traffic, all that could be decoded comes first and the
// error last, with a nil event.
func Events(source capture.Source, options Options) iter.Seq2[*Event, error] {
	return func(yield func(*Event, error) bool) {
		wanted := true
		d := NewDecoder(options, func(e *Event) {
			if wanted && !yield(e, nil) {
				wanted = false
			}
		})
		var rec capture.Record
		err := source.Next(&rec)
		for ; err == nil; err = source.Next(&rec) {
			d.Feed(&rec)
			if !wanted {
				return
			}
			if rec.Kind == capture.Serial && !rec.Time.Known() && d.lastNamed != nil && d.lastNamed.framer.NoiseRun() > maxNoiseRun {
				err = errEndlessNoise
				break
			}
		}
		d.Close()
		switch {
		case !wanted:
		case err == errEndlessNoise && d.Messages() == 0:
			yield(nil, &NoTrafficError{fmt.Sprintf("no known format, and no frame within the limit of %d MiB of noise", maxNoiseRun>>20)})
		case !errors.Is(err, io.EOF):
			yield(nil, err)
		case d.Messages() == 0:
			yield(nil, &NoTrafficError{d.contents(source)})
		}
	}
}

// contents adds the USB devices that were seen to what the source says of itself, if it does.
func (d *Decoder) contents(source capture.Source) string {
	var parts []string
	if s, ok := source.(interface{ Contents() string }); ok {
		parts = append(parts, s.Contents())
	}
	if devices := d.usb.Inventory(); devices != "" {
		parts = append(parts, devices)
	}
	return strings.Join(parts, ", ")
}
