package textlog

import (
	"slices"
	"strconv"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// maxReaders bounds the readers, slots and threads that a log's format tells apart. pcscd has 16 readers.
const maxReaders = 256

// loggedReader is a reader with its link and what the log has said about it.
type loggedReader struct {
	link    lazyLink
	details capture.Details
	// untold is set while details has news for the next record to bring.
	untold bool
}

// place returns a place on the reader's link, and first tells what has been learnt of the reader.
func (r *loggedReader) place(o *output, line int, time capture.Time) place {
	at := place{line, time, r.link.name(o)}
	if r.untold {
		r.untold = false
		o.identify(at, r.details)
	}
	return at
}

func (r *loggedReader) setIDs(vendor, product uint16) {
	r.untold = r.untold || vendor != r.details.Vendor || product != r.details.Product
	r.details.Vendor, r.details.Product = vendor, product
}

func (r *loggedReader) setName(name string) {
	r.untold = r.untold || name != r.details.Name
	r.details.Name = name
}

func (r *loggedReader) setLevel(level string) {
	r.untold = r.untold || level != r.details.Level
	r.details.Level = level
}

func (r *loggedReader) setICCD(version uint8) {
	r.untold = r.untold || version != r.details.ICCD
	r.details.ICCD = version
}

// lunReader is a reader as pcscd numbers it. A Lun is the reader's number and then 16 bits of
// slot. Each driver numbers its readers from 0, so the USB ids tell those of two drivers apart.
type lunReader struct {
	loggedReader
	number int
	ids    uint32
	// guessed is set until a message has given the Lun together with its device.
	guessed bool
}

// slot is what pcscd and its drivers treat as a reader: one slot of one.
type slot struct {
	reader *lunReader
	// number is bSlot, and index the driver's reader index or noIndex.
	number, index int
	// link is for records that have no bSlot to tell them from those of slot 0.
	link string

	opening bool
	serial  bool
	// framed is set while frames are logged, and heard once the reader has answered the latest.
	framed, heard bool
	// awaiting is set until a USB command, sent at sentAt, has its answer.
	awaiting bool
	sentAt   time.Duration
	// atrShown is set between a logged power-on and the line that repeats its ATR.
	atrShown bool
	atr      []byte
	// hostRunsT1 is set until the next frame shows at which of two levels.
	hostRunsT1 bool
	// cutWidth is the width at which a command's line was cut, or 0.
	cutWidth int

	// reported is the latest fault since the reader last answered.
	reported fault
	// powerFault is why a power-on failed, in case no other voltage does better.
	powerFault fault
	dead       bool
}

const noIndex = -1

// thread is what one of pcscd's threads is doing, or all of them if the log does not tell them apart.
type thread struct {
	slot *slot
	// usesT1 is the protocol of its latest APDU.
	usesT1      bool
	controlCode uint32
	// request and level are those of its latest control transfer.
	request, level byte
	// openFailed is set between libccid's failure to open a reader and pcscd's own line about it.
	openFailed bool
}

func (p *pcscd) thread() *thread {
	t := p.threads[p.threadID]
	if t == nil {
		// Each client has a thread of its own, so old ones are forgotten.
		if p.threads == nil || len(p.threads) == maxReaders {
			p.threads = map[uint64]*thread{}
		}
		t = &thread{}
		p.threads[p.threadID] = t
	}
	return t
}

// current returns the slot that the thread is working on, as far as the log tells.
func (p *pcscd) current() *slot {
	t := p.thread()
	if t.slot == nil && len(p.slots) > 0 {
		t.slot = p.slots[len(p.slots)-1]
	}
	if t.slot == nil {
		t.slot = p.slotOf(&lunReader{guessed: true}, 0)
	}
	return t.slot
}

// slotOf finds or adds a slot.
func (p *pcscd) slotOf(reader *lunReader, number int) *slot {
	for _, s := range p.slots {
		if s.reader == reader && s.number == number {
			return s
		}
	}
	if len(p.slots) == maxReaders {
		p.slots = slices.Delete(p.slots, 0, 1)
	}
	p.slots = append(p.slots, &slot{reader: reader, number: number, index: noIndex})
	return p.slots[len(p.slots)-1]
}

// selectDevice makes a slot current for a message that gives its Lun and, for USB, its ids.
func (p *pcscd) selectDevice(lun int, vendor, product uint16) *slot {
	ids := uint32(vendor)<<16 | uint32(product)
	var reader *lunReader
	for _, s := range p.slots {
		if s.reader.number == lun>>16 && (s.reader.guessed || s.reader.ids == ids) {
			reader = s.reader
			break
		}
	}
	if reader == nil {
		reader = &lunReader{number: lun >> 16}
	}
	reader.guessed, reader.ids = false, ids
	if ids != 0 {
		reader.setIDs(vendor, product)
	}
	t := p.thread()
	t.slot = p.slotOf(reader, lun&0xFFFF)
	return t.slot
}

// selectLun makes a slot current for a line that gives only its Lun.
func (p *pcscd) selectLun(lun int) *slot {
	t := p.thread()
	if t.slot == nil || t.slot.reader.number != lun>>16 || t.slot.number != lun&0xFFFF {
		t.slot = p.slotOf(p.readerNumbered(lun>>16), lun&0xFFFF)
	}
	return t.slot
}

func (p *pcscd) readerNumbered(number int) *lunReader {
	for _, s := range slices.Backward(p.slots) {
		if s.reader.number == number {
			return s.reader
		}
	}
	return &lunReader{number: number, guessed: true}
}

func (p *pcscd) slotIndexed(index int) *slot {
	for _, s := range slices.Backward(p.slots) {
		if s.index == index {
			return s
		}
	}
	return nil
}

// selectIndex makes a slot current for a frame that gives its reader index. Unless the log
// began before the reader was opened, the index is learnt from the Lun of the call in progress.
func (p *pcscd) selectIndex(index int, dir decode.Direction, frame []byte) *slot {
	t := p.thread()
	if t.slot != nil && t.slot.index == index {
		return t.slot
	}
	number := 0
	if command := ccidCommand(frame); command != nil && dir == decode.FromHost {
		number = int(command[5])
	}
	owner, s := p.slotIndexed(index), t.slot
	switch {
	case s != nil && s.index == noIndex && s.number == number && (owner == nil || owner.reader.guessed || s.opening || p.threadID != 0):
	case owner != nil:
		s = owner
	default:
		// The slots of a reader have neighbouring indexes.
		reader := &lunReader{number: max(0, index-number), guessed: true}
		if first := p.slotIndexed(index - number); first != nil {
			reader = first.reader
		}
		s = p.slotOf(reader, number)
	}
	s.index, t.slot = index, s
	return s
}

// framePlace is for records that tell their own slot, or concern the whole reader.
func (p *pcscd) framePlace(e *entry, s *slot) place {
	return s.reader.place(p.out, e.line(), p.time(e))
}

// cardLink is the link for records that do not tell their slot.
func (s *slot) cardLink(readerLink string) string {
	if s.number == 0 {
		return readerLink
	}
	if s.link == "" {
		s.link = readerLink + "." + strconv.Itoa(s.number)
	}
	return s.link
}
