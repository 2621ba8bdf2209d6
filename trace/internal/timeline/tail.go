package timeline

import "github.com/ccidscope/ccidscope/trace/internal/msg"

// maxHeldBehindTail is how many events wait for a header before its tail is let go masked.
const maxHeldBehindTail = 32

// tailQueue holds events back from the tail of a long GemCore command until its header: see [msg.Hold].
type tailQueue struct {
	// owner is the reader whose header is awaited, or nil.
	owner *Track
	held  []heldEvent
}

type heldEvent struct {
	track *Track
	event msg.Event
}

// steer takes what a command to the reader of track k says.
func (q *tailQueue) steer(k *Track, hold msg.Hold) {
	switch {
	case hold == msg.HoldForHeader:
		q.release(false)
		q.owner = k
	case q.owner == k:
		q.release(hold == msg.ReleaseUnmasked)
	}
}

func (q *tailQueue) hold(k *Track, e *msg.Event) {
	q.held = append(q.held, heldEvent{k, e.Clone()})
	if len(q.held) == maxHeldBehindTail {
		q.release(false)
	}
}

func (q *tailQueue) release(unmask bool) {
	for i := range q.held {
		h := &q.held[i]
		if unmask && h.track == q.owner && h.event.Tail {
			h.event.Bytes.Mask = nil
		}
		h.track.out(&h.event)
	}
	*q = tailQueue{held: q.held[:0]}
}
