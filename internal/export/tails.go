package export

import (
	"bytes"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/trace"
)

// maxHeldEvents is how many events may wait behind a tail. Past it, the tail counts as secret.
const maxHeldEvents = 1024

// tails spares the tail of a long GemCore command from being overwritten if it holds no secret.
// It is sent before the head that tells, so the decoder has to mask every one.
type tails struct {
	next sink
	held trace.Batch
	// open are the tails whose APDU has not come yet, and harmless the places of those with no secret.
	open     []tail
	harmless []int
}

type tail struct {
	place, n int
	link     string
	data     []byte
}

func (t *tails) add(e *trace.Event) error {
	if data := tailOf(e); data != nil {
		t.open = append(t.open, tail{t.held.Len(), e.N, e.Link.Name, slices.Clone(data)})
	}
	if len(t.open) == 0 {
		return t.next.add(e)
	}
	t.held.Append(e)
	if e.Kind == trace.APDU || e.Kind == trace.Partial {
		t.settle(e)
	}
	if len(t.open) > 0 && t.held.Len() < maxHeldEvents {
		return nil
	}
	return t.release()
}

// tailOf returns the APDU bytes in a message that is a tail, or nil.
func tailOf(e *trace.Event) []byte {
	if e.Link.Transport < trace.GBP || e.Kind != trace.Message || e.Dir != decode.FromHost {
		return nil
	}
	message := e.Unframed().Data
	if payload := new(gemcore.Reader).Identify(message).CommandPayload(message); payload.Kind == gemcore.Tail {
		return payload.In(message)
	}
	return nil
}

func (t *tails) settle(exchange *trace.Event) {
	command := exchange.Command()
	end := len(command.Data)
	t.open = slices.DeleteFunc(t.open, func(tail tail) bool {
		if tail.link != exchange.Link.Name || tail.n > exchange.N {
			return false
		}
		if bytes.HasSuffix(command.Data, tail.data) && !command.Mask.Overlaps(end-len(tail.data), end) {
			t.harmless = append(t.harmless, tail.place)
		}
		return true
	})
}

func (t *tails) release() error {
	var e trace.Event
	for place := range t.held.Len() {
		if t.held.At(place, &e); slices.Contains(t.harmless, place) {
			e.Bytes.Mask = nil
		}
		if err := t.next.add(&e); err != nil {
			return err
		}
	}
	t.held.Reset()
	t.open, t.harmless = nil, nil
	return nil
}

func (t *tails) close() error {
	if err := t.release(); err != nil {
		return err
	}
	return t.next.close()
}
