package pcapfile

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

const (
	// repeatSlack is how far apart the two copies of an event may be in time. The kernel reads
	// the clock once for each, usually within microseconds.
	repeatSlack = int64(50 * time.Millisecond)
	// repeatMemory is the number of distinct events that are sure to be remembered.
	repeatMemory = 1 << 14
)

// repeatFilter finds the second copy of each event in a capture of both usbmon0, which shows
// every bus, and a bus's own interface. The copies may lie far apart in the file, in either
// order, since the interfaces are drained in batches.
type repeatFilter struct {
	// recent becomes older when it is full.
	recent, older map[fingerprint]sightings
}

type fingerprint struct {
	id          uint64
	length      uint32
	bus, device uint16
	endpoint    uint8
	kind        capture.Kind
	phase       urb.Phase
	status      capture.Status
}

// sightings are like events from one interface whose copies have not come yet.
type sightings struct {
	ordinal, count int
	first, last    int64
}

// seen reports whether another interface has shown this event already.
func (f *repeatFilter) seen(e *urb.Event, p *packet) bool {
	key := fingerprint{e.ID, e.Length, e.Bus, e.Device, e.Endpoint, e.Kind, e.Phase, e.Status}
	like, ok := f.recent[key]
	if !ok {
		like = f.older[key]
		if len(f.recent) == repeatMemory {
			f.recent, f.older = f.older, f.recent
			clear(f.recent)
		}
		if f.recent == nil {
			f.recent = map[fingerprint]sightings{}
		}
	}
	now, repeat := p.time.Nanos, false
	switch {
	case like.count > 0 && like.ordinal == p.from.ordinal:
		like.count, like.last = like.count+1, now
	case like.count > 0 && now >= like.first-repeatSlack && now <= like.last+repeatSlack:
		like.count, repeat = like.count-1, true
	default:
		like = sightings{p.from.ordinal, 1, now, now}
	}
	f.recent[key] = like
	return repeat
}
