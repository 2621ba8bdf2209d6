package textlog

import (
	"bytes"
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// call is an APDU, T=1 block, PPS request or SCardControl that has not been answered yet.
// pcscd logs it before the frames that carry it, so its record waits to see whether they come.
type call struct {
	held
	thread uint64
	// slot is where it is thought to go, and bound is set once the driver has said so.
	slot  *slot
	bound bool
	// covered is set once a lower layer has shown its bytes, and heard once that has had an answer.
	covered, heard bool
	// overtaken is set if the driver has begun the next call before this one's answer was logged.
	overtaken bool
}

// maxCalls is above what pcscd's 16 readers can have in progress, at two layers each.
const maxCalls = 40

// callList holds the calls in progress, oldest first, and spares whose buffers can be used again.
type callList struct{ open, spare []*call }

func (p *pcscd) finish() {
	for len(p.calls.open) > 0 {
		// The log stops before the driver could say which reader the call is for.
		if c := p.calls.open[0]; c.slot == nil && p.threads[c.thread] != nil {
			c.slot = p.threads[c.thread].slot
		}
		p.endCall(p.calls.open[0])
	}
}

// releaseCall delivers a call that no lower layer has shown.
func (p *pcscd) releaseCall(c *call) {
	if !c.waiting {
		return
	}
	if c.slot == nil {
		c.slot = p.unnamedSlot()
	}
	c.record.Link = c.slot.cardLink(c.slot.reader.place(p.out, c.record.Line, c.record.Time).link)
	c.release(p.out)
}

// unnamedSlot is where an APDU goes when no driver says so. If drivers do say so for others,
// it is for a reader whose driver does not log.
func (p *pcscd) unnamedSlot() *slot {
	if !p.driverLogs {
		return p.current()
	}
	const noNumber = -1
	return p.slotOf(p.readerNumbered(noNumber), 0)
}

func (p *pcscd) endCall(c *call) {
	p.releaseCall(c)
	i := slices.Index(p.calls.open, c)
	p.calls.open = slices.Delete(p.calls.open, i, i+1)
	p.calls.spare = append(p.calls.spare, c)
}

// endCalls ends the thread's calls of one kind that are over although their answer was not logged.
func (p *pcscd) endCalls(kind capture.Kind, over func(*call) bool) {
	for i := 0; i < len(p.calls.open); {
		if c := p.calls.open[i]; c.thread == p.threadID && c.record.Kind == kind && over(c) {
			p.endCall(c)
		} else {
			i++
		}
	}
}

// ask begins a call.
func (p *pcscd) ask(r capture.Record) {
	p.endCalls(r.Kind, func(c *call) bool {
		switch {
		case p.threadID != 0 || r.Kind == capture.ReaderControl:
			return true
		case c.covered:
			return !c.bound
		case r.Kind == capture.APDU:
			// Another thread's call may be about to reach its driver.
			return !p.driverLogs
		}
		return !c.slot.framed
	})
	if len(p.calls.open) == maxCalls {
		p.endCall(p.calls.open[0])
	}
	var c *call
	if n := len(p.calls.spare); n > 0 {
		c, p.calls.spare = p.calls.spare[n-1], p.calls.spare[:n-1]
	} else {
		c = &call{}
	}
	*c = call{held: c.held, thread: p.threadID}
	if r.Kind != capture.APDU {
		c.slot = p.current()
		c.slot.heard = false
	}
	if r.Kind == capture.Block {
		p.cover(c.slot, r.Data, r.Missing, capture.APDU)
	}
	c.hold(r)
	p.calls.open = append(p.calls.open, c)
}

// bind ties the thread's latest APDU to the slot that the driver is now working on.
func (p *pcscd) bind(s *slot) {
	// pcscd lets go of the reader before it logs the answer, so a call is given one more turn.
	p.endCalls(capture.APDU, func(c *call) bool { return c.bound && c.slot == s && (c.overtaken || !c.heard) })
	for _, c := range p.calls.open {
		c.overtaken = c.overtaken || c.bound && c.slot == s
	}
	p.driverLogs = true
	for _, c := range slices.Backward(p.calls.open) {
		if c.thread == p.threadID && c.record.Kind == capture.APDU && !c.bound {
			c.slot, c.bound, s.heard = s, true, false
			return
		}
	}
}

// cover marks, at each of the given layers, the call that the host's bytes carry.
func (p *pcscd) cover(s *slot, data []byte, missing int, layers ...capture.Kind) {
	var messageType byte
	if command := ccidCommand(data); command != nil {
		messageType = command[0]
	}
	if messageType == ccidSlotStatus {
		return
	}
	for _, layer := range layers {
		for _, c := range p.calls.open {
			if c.record.Kind == layer && c.waiting && c.thread == p.threadID && c.carriedBy(s, data, missing, messageType) {
				c.waiting, c.covered, c.slot = false, true, s
				break
			}
		}
	}
}

func (c *call) carriedBy(s *slot, data []byte, missing int, messageType byte) bool {
	switch {
	case c.bound:
		return c.slot == s
	case c.record.Kind == capture.ReaderControl:
		// The driver rewrites a PIN structure, so the bytes are not the same.
		return len(c.record.Data) > 0 && (messageType == ccidSecure || messageType == ccidEscape || messageType == ccidXfrBlock && c.slot == s)
	}
	const header = 4
	return bytes.Contains(data, c.record.Data[:min(header, len(c.record.Data))]) ||
		missing != 0 && (messageType == 0 || messageType == ccidXfrBlock)
}

// hear notes that the reader has answered in a slot.
func (p *pcscd) hear(s *slot) {
	s.heard = true
	for _, c := range p.calls.open {
		c.heard = c.heard || c.covered && c.slot == s
	}
}

// answered finds the call that an answer ends. Without threads, a call whose frames have
// been answered is the likeliest, and one that still waits for a frame the least likely.
func (p *pcscd) answered(kind capture.Kind) (best *call, ambiguous bool) {
	bestRank := 0
	for _, c := range p.calls.open {
		if c.thread != p.threadID || c.record.Kind != kind {
			continue
		}
		rank := 1
		if !c.covered {
			rank = 2
		} else if c.heard && (c.slot.heard || c.overtaken) {
			rank = 3
		}
		if rank >= bestRank {
			best, bestRank, ambiguous = c, rank, rank == 2 && bestRank == 2
		}
	}
	return best, ambiguous
}

// answer ends a call, and delivers both halves unless a lower layer has shown them.
func (p *pcscd) answer(e *entry, kind capture.Kind, d *dump) {
	c, ambiguous := p.answered(kind)
	var s *slot
	if c == nil {
		if s = p.current(); s.framed {
			return
		}
	} else {
		covered := c.covered
		if !covered && kind == capture.Block {
			p.endCalls(kind, func(other *call) bool { return other != c && !other.covered })
			ambiguous, c.slot.framed = false, false
		}
		p.endCall(c)
		if s = c.slot; covered {
			if !c.heard && len(d.data) > 0 && kind == capture.APDU {
				p.out.skip(e.line()) // the frame with the answer is gone from the log
			}
			return
		}
	}
	p.thread().slot = s
	at := p.framePlace(e, s)
	at.link = s.cardLink(at.link)
	if ambiguous {
		p.out.remark(at, fault{id: "capture.note", side: decode.Capture,
			message: "several calls are in progress and the log shows no threads, so this answer is given to the latest; pcscd --color shows threads"})
	}
	if len(d.data) > 0 {
		s.reported, s.atr = fault{}, s.atr[:0]
	}
	if kind == capture.Block {
		p.hear(s)
	}
	if kind != capture.ReaderControl {
		p.out.send(at, kind, decode.FromReader, d)
		return
	}
	r := at.record(kind, decode.FromReader, d)
	r.Details = &capture.Details{ControlCode: p.thread().controlCode}
	p.out.add(&r)
}

// releaseCalls delivers the thread's calls to a slot, so that they come before the fault that ends them.
func (p *pcscd) releaseCalls(s *slot) {
	for _, c := range p.calls.open {
		if c.thread == p.threadID && (c.slot == s || c.slot == nil && !p.driverLogs && !s.framed) {
			p.releaseCall(c)
		}
	}
}
