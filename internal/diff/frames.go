package diff

import (
	"hash/maphash"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/diff/align"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

// addFrame takes a frame-level event.
func (r *Recording) addFrame(s *slot, e *trace.Event) {
	switch {
	case e.Polling:
		r.ignored.add(statusPolls, 1)
		return
	case e.Kind == trace.Echo:
		r.ignored.add(echoes, 1)
		return
	case e.Kind == trace.USBStatus:
		r.ignored.add(usbStatuses, 1)
		return
	}
	w := row{Token: r.digestFrame(e, false), filtered: r.isFiltered(e)}
	w.Kin, w.instruction = kinOfFrame(e)
	switch {
	case e.Kind == trace.Noise:
	case e.Dir == decode.FromHost:
		s.command = r.keep(w, e)
		s.rows = append(s.rows, s.command)
		return
	case isNotice(e):
		s.aside = append(s.aside, r.keep(w, e))
		return
	case layers.Of(e).TimeExtension && len(s.rows) > 0 && s.rows[len(s.rows)-1].Whole == w.Whole:
		// How many there are is a matter of time.
		r.ignored.add(repeatedWaits, 1)
		return
	default:
		// Any answer may replace another to the same command.
		w.Key, w.filtered = mix(s.command.Whole, 0), w.filtered || s.command.filtered
	}
	s.rows = append(s.rows, r.keep(w, e))
}

// kinOfFrame makes frames akin if they go the same way, and are the same kind of block about the same instruction.
func kinOfFrame(e *trace.Event) (kind, instruction uint64) {
	kind = maphash.Comparable(seed, struct {
		dir         decode.Direction
		layer, name string
		t1, gbp     iso7816.T1Action
	}{e.Dir, e.Layer(), e.Application().Name(), e.T1.Action, e.GBP.Action})
	if message := ccidMessage(e); len(message) > 0 && ccid.Type(message[0]) == ccid.Secure {
		return kind, uint64(trace.Secure)
	}
	return kind, kind
}

func (r *Recording) digestFrame(e *trace.Event, versionAnswer bool) align.Token {
	hash := mix(r.digest(e, versionAnswer).Whole, uint64(e.Dir))
	return align.Token{Whole: hash, Key: hash}
}

// ccidMessage returns the bytes of a CCID message or of a serial reader's signal, or nil.
func ccidMessage(e *trace.Event) []byte {
	switch detail := layers.Of(e); {
	case detail.IsCCID() && e.Link.Transport == trace.SerialCCID:
		if message := ccid.SerialMessage(e.Bytes.Data); len(message) > 0 {
			return message
		}
		return e.Bytes.Data
	case detail.IsCCID() || detail.IsSerialSignal():
		return e.Bytes.Data
	}
	return nil
}

func isNotice(e *trace.Event) bool {
	message := ccidMessage(e)
	return len(message) > 0 && ccid.Type(message[0]).IsInterrupt()
}

// framesOf returns the rows from the first message of an exchange on.
func (s *slot) framesOf(e *trace.Event) []row {
	first := len(s.rows)
	for first > 0 && s.rows[first-1].n >= e.N {
		first--
	}
	return s.rows[first:]
}

// discard ignores an exchange. At frame level that takes back its command and its answer, but no retry between them.
func (r *Recording) discard(s *slot, e *trace.Event, reason string) {
	if r.options.Level == trace.APDULevel {
		r.ignored.add(reason, 1)
		return
	}
	frames := s.framesOf(e)
	taken := len(frames) - len(slices.DeleteFunc(frames, func(w row) bool { return w.n == e.N || w.n == e.Pair }))
	s.rows = s.rows[:len(s.rows)-taken]
	r.ignored.add(reason, taken)
}

// amendFrames passes on to an exchange's messages what only the whole of it shows.
func (r *Recording) amendFrames(s *slot, e *trace.Event, exchange row) {
	if !exchange.filtered && !exchange.versionAnswer {
		return
	}
	frames := s.framesOf(e)
	for i := range frames {
		w := &frames[i]
		if w.n > max(e.N, e.Pair) {
			return
		}
		if w.filtered = w.filtered || exchange.filtered; exchange.versionAnswer && w.n == e.Pair {
			var answer trace.Event
			r.load(w, &answer)
			w.versionAnswer, w.Whole = true, r.digestFrame(&answer, true).Whole
		}
	}
}
