package export

import (
	"sort"

	"github.com/ccidscope/ccidscope/trace"
)

// An exchange may reach back at least so many messages or bytes. The longest APDU takes
// about 8,000 messages, in T=1 blocks of 16 bytes.
const windowEvents, windowBytes = 1 << 15, 4 << 20

// window holds the latest messages, so that an exchange can still ask for its own.
type window struct {
	// decide gets each message as it leaves the window.
	decide       func(e *trace.Event, wanted bool) error
	older, newer pane
	// gone is the number of the last message to have left.
	gone int
}

type pane struct {
	events trace.Batch
	wanted []bool
}

func (w *window) add(e *trace.Event, wanted bool) error {
	if w.newer.events.Len() >= windowEvents || w.newer.events.Size() >= windowBytes {
		if err := w.slide(); err != nil {
			return err
		}
	}
	w.newer.events.Append(e)
	w.newer.wanted = append(w.newer.wanted, wanted)
	return nil
}

// keep asks for the messages of an exchange, and reports whether all were still there.
func (w *window) keep(exchange *trace.Event) bool {
	var e trace.Event
	for _, p := range [...]*pane{&w.older, &w.newer} {
		at := sort.Search(len(p.wanted), func(i int) bool {
			p.events.At(i, &e)
			return e.N >= exchange.N
		})
		for ; at < len(p.wanted); at++ {
			if p.events.At(at, &e); e.N > exchange.Pair {
				break
			}
			p.wanted[at] = p.wanted[at] || e.Link.Name == exchange.Link.Name && e.Slot == exchange.Slot
		}
	}
	return exchange.N > w.gone
}

func (w *window) slide() error {
	var e trace.Event
	for at, wanted := range w.older.wanted {
		w.older.events.At(at, &e)
		w.gone = e.N
		if err := w.decide(&e, wanted); err != nil {
			return err
		}
	}
	w.older.events.Reset()
	w.older.wanted = w.older.wanted[:0]
	w.older, w.newer = w.newer, w.older
	return nil
}

func (w *window) close() error {
	if err := w.slide(); err != nil {
		return err
	}
	return w.slide()
}
