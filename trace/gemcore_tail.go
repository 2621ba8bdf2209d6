package trace

import "github.com/ccidscope/ccidscope/decode/gemcore"

// maxHeldBehindTail is how many events wait for a head before its tail is let go masked.
const maxHeldBehindTail = 32

// tailQueue passes events on. A long GemCore command sends its tail first, and only the head can tell
// whether that is secret, so from a tail until its head the events are held back.
type tailQueue struct {
	out func(*Event)
	// reader is the one whose head is awaited, or nil.
	reader *reader
	held   Batch
}

func (q *tailQueue) emit(e *Event) {
	if q.reader == nil {
		q.out(e)
		return
	}
	if q.held.Append(e); q.held.Len() == maxHeldBehindTail {
		q.release(q.reader, false)
	}
}

func (q *tailQueue) hold(r *reader) {
	q.release(q.reader, false)
	q.reader = r
}

// release lets the events go if they were waiting for r. harmless unmasks its tail.
func (q *tailQueue) release(r *reader, harmless bool) {
	if r == nil || r != q.reader {
		return
	}
	q.reader = nil
	for i := range q.held.Len() {
		e := new(Event)
		q.held.At(i, e)
		if harmless && e.Link.Name == r.link.Name && e.body == gemcoreBody && e.call.CommandPayload(e.Unframed().Data).Kind == gemcore.Tail {
			e.Bytes.Mask = nil
		}
		q.out(e)
	}
	q.held.Reset()
}
