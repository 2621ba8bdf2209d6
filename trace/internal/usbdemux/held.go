package usbdemux

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
)

// maxHeldRecords and maxHeldBytes bound what is kept of a device until it proves to be a reader.
const maxHeldRecords, maxHeldBytes = 96, 1 << 14

// probe holds back the records of a device that may yet prove to be a reader.
type probe struct {
	held []capture.Record
	// bytes is the size of their data.
	bytes int
	// foreign is set once the host has sent the device something that no reader would get.
	foreign bool
	// cutShort is set if the capture keeps too little of a transfer to tell what it is.
	cutShort bool
}

func (p *probe) hasRoom(rec *capture.Record) bool {
	return len(p.held) < maxHeldRecords && p.bytes+len(rec.Data) <= maxHeldBytes
}

// hold keeps a copy of rec. When it runs out of room, descriptors and requests are worth more than other transfers.
func (p *probe) hold(rec *capture.Record) {
	if !p.hasRoom(rec) {
		p.drop(func(old *capture.Record) bool { return old.Kind != capture.Control })
	}
	if p.hasRoom(rec) {
		kept := *rec
		kept.Data = slices.Clone(rec.Data)
		p.held = append(p.held, kept)
		p.bytes += len(rec.Data)
	}
}

func (p *probe) drop(unwanted func(*capture.Record) bool) {
	kept := p.held[:0]
	for i := range p.held {
		if old := &p.held[i]; unwanted(old) {
			p.bytes -= len(old.Data)
		} else {
			kept = append(kept, *old)
		}
	}
	p.held = kept
}

// count returns how many held records pass a test.
func (p *probe) count(test func(*capture.Record) bool) (n int) {
	for i := range p.held {
		if test(&p.held[i]) {
			n++
		}
	}
	return n
}

// take returns the held records, and holds them no longer.
func (p *probe) take() []capture.Record {
	held := p.held
	p.held = nil
	p.bytes = 0
	return held
}
