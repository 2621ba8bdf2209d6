package trace

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gemcore"
)

// smallestPacket is the least wMaxPacketSize of a bulk endpoint.
const smallestPacket = 8

// assembly is a message that has come in part, on one bulk pipe. It is held as the record that it will make.
type assembly struct {
	capture.Record
	open bool
}

// announced returns the size of the message that data begins, as far as that can be told.
// It is 0 if data begins no message from dir.
func (r *reader) announced(dir decode.Direction, data []byte) int {
	switch {
	case len(data) == 0:
		return 0
	case r.link.Transport == GemPC430:
		return 1 + int(data[0])
	case ccid.Type(data[0]).Direction() != dir:
		return 0
	case len(data) < 5:
		return ccid.HeaderSize
	}
	length := binary.LittleEndian.Uint32(data[1:])
	if length > maxMessage {
		return 0
	}
	return ccid.HeaderSize + int(length)
}

// bulkTransfer takes the data or the failure of one USB request.
func (r *reader) bulkTransfer(rec *capture.Record) {
	switch {
	case r.usb.isAdapter():
		r.adapterTransfer(rec)
		return
	case r.link.Transport == UnknownTransport:
		r.learnTransport(CCID)
	}
	empty := len(rec.Data) == 0 && rec.Missing == 0
	if !empty {
		r.bulkData(rec)
	}
	switch {
	case rec.USB.Status != capture.OK:
		r.bulkFailed(rec)
	case empty && rec.Dir == decode.FromReader:
		r.emptyTransfer(rec)
	}
}

// bulkData joins transfers into messages by the length that each message announces.
func (r *reader) bulkData(rec *capture.Record) {
	dir := rec.Dir
	if dir == decode.NoDirection {
		return
	}
	a, other := &r.bulk[dir-1], &r.bulk[dir.Opposite()-1]
	if a.open && r.startsAfresh(a, rec) {
		r.flushBulk(dir, false)
	}
	if other.open && !a.open && !r.otherSlot(other.Data, rec.Data) {
		r.flushBulk(dir.Opposite(), false)
	}
	if !a.open {
		if size := r.announced(dir, rec.Data); complete(rec, size) {
			r.deliver(rec, size)
			return
		}
		data := a.Data[:0]
		a.Record, a.open = *rec, true
		a.Data, a.Missing = data, 0
	}
	a.Time = rec.Time
	switch {
	case rec.Missing == capture.UnknownLength:
		a.Data, a.Missing = appendUnlessCut(a, rec.Data), capture.UnknownLength
	case a.Missing > 0:
		a.Missing += len(rec.Data) + rec.Missing
	default:
		a.Data, a.Missing = append(a.Data, rec.Data...), rec.Missing
	}
	if size := r.announced(dir, a.Data); complete(&a.Record, size) {
		a.open = false
		r.deliver(&a.Record, size)
	}
}

// appendUnlessCut keeps bytes only while they join up with the start of the message.
func appendUnlessCut(a *assembly, data []byte) []byte {
	if a.Missing != 0 {
		return a.Data
	}
	return append(a.Data, data...)
}

func complete(rec *capture.Record, size int) bool {
	return rec.Missing == capture.UnknownLength || len(rec.Data)+rec.Missing >= size
}

// startsAfresh reports whether rec is a whole message of its own, and not the rest of the one in a.
func (r *reader) startsAfresh(a *assembly, rec *capture.Record) bool {
	size := len(rec.Data) + rec.Missing
	if r.link.Transport == GemPC430 || len(rec.Data) < ccid.HeaderSize || r.announced(rec.Dir, rec.Data) != size {
		return false
	}
	return len(a.Data)+a.Missing+size != r.announced(a.Dir, a.Data)
}

// otherSlot reports whether two CCID messages are for different slots, and so may overlap in time.
func (r *reader) otherSlot(a, b []byte) bool {
	const bSlot = 5
	return r.link.Transport == CCID && len(a) > bSlot && len(b) > bSlot && a[bSlot] != b[bSlot] && r.commanded
}

// flushBulk gives up waiting for the rest of a message. At the end of the trace that is nobody's fault.
func (r *reader) flushBulk(dir decode.Direction, atEnd bool) {
	a := &r.bulk[dir-1]
	if !a.open {
		return
	}
	a.open = false
	// A transfer that brought less than was asked for, or a short packet, is over: the capture has not cut it.
	asked := int(a.USB.Requested)
	over := a.Kind == capture.Frame || asked > len(a.Data) || asked == 0 && len(a.Data)%smallestPacket != 0
	size := r.announced(dir, a.Data)
	if atEnd && !over || a.Missing > 0 {
		a.Missing = size - len(a.Data)
	}
	r.deliver(&a.Record, size)
}

// deliver decodes the message in rec, which announces that size, and any others that came in the same transfer.
func (r *reader) deliver(rec *capture.Record, size int) {
	data := rec.Data
	for size > 0 && len(data)-size >= ccid.HeaderSize && r.link.Transport == CCID {
		next := r.announced(rec.Dir, data[size:])
		if next == 0 || next > len(data)-size {
			break
		}
		r.bulkMessage(rec, data[:size], 0, size)
		data, size = data[size:], next
	}
	r.bulkMessage(rec, data, rec.Missing, size)
}

func (r *reader) bulkMessage(rec *capture.Record, data []byte, missing, size int) {
	e := r.beginRecord(rec.Dir, rec)
	e.Bytes.Data, e.Missing, e.status = data, missing, capture.OK
	switch {
	case !r.commanded && r.class == nil && missing == 0 && (size == 0 || rec.Dir == decode.FromReader && size > len(data)):
		e.Kind, e.Bytes.Mask = Noise, LooseSecrets(data)
		e.Findings.Add("capture.begins", decode.Capture, "the first %d bytes are no message: the trace may begin inside one", len(data))
	case r.link.Transport == GemPC430:
		r.gemUSBFrame(e, gemcore.USBFrame(data))
	default:
		e.Bytes.Mask = r.ccidMessage(e, data)
	}
	r.commit(e)
}

// interruptTransfer takes the messages of one interrupt transfer. A failed one is how a host stops listening.
func (r *reader) interruptTransfer(rec *capture.Record) {
	slots := 0
	if r.class != nil {
		slots = int(r.class.MaxSlotIndex) + 1
	}
	for data := rec.Data; len(data) > 0; {
		size := ccid.InterruptSize(data, slots)
		e := r.beginRecord(decode.FromReader, rec)
		e.Bytes.Data, e.source, e.status = data[:size], capture.Interrupt, capture.OK
		r.interruptMessage(e, data[:size])
		r.commit(e)
		data = data[size:]
	}
}
