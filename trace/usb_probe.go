package trace

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gemcore"
)

const (
	// plausibleSlots is more slots than any reader has.
	plausibleSlots = 32
	// gemPCProof is how many GemCore commands in a row make a device a GemPC430, whose framing is only a length byte.
	gemPCProof = 3
)

// probe finds readers from their traffic, where the capture began after they were plugged in.
// It holds records back until the device has proved itself, and then decodes them.
type probe struct {
	held  []capture.Record
	bytes int
	// foreign is set once the host has sent the device something that no reader would get.
	foreign bool
	// starved is set if the capture keeps too little of a transfer to tell what it is.
	starved bool
}

func (p *probe) hold(rec *capture.Record) {
	if len(p.held) >= maxHeldRecords || p.bytes+len(rec.Data) > maxHeldBytes {
		p.drop(func(old *capture.Record) bool { return old.Kind != capture.Control })
	}
	if len(p.held) < maxHeldRecords && p.bytes+len(rec.Data) <= maxHeldBytes {
		p.held, p.bytes = append(p.held, *rec), p.bytes+len(rec.Data)
		p.held[len(p.held)-1].Data = slices.Clone(rec.Data)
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

// release decodes the held records, now that the device has a reader.
func (dev *device) release(d *Decoder) {
	held := dev.probe.held
	dev.probe.held, dev.probe.bytes = nil, 0
	for i := range held {
		// A descriptor took effect when it came, and must not undo those that came after it.
		if rec := &held[i]; rec.Kind == capture.Control && rec.USB.Setup[1] == getDescriptor {
			dev.showDescriptor(rec)
		} else {
			dev.feed(d, rec)
		}
	}
}

// ccidShaped reports whether rec begins a CCID message from its sender, and whether it is exactly one.
func ccidShaped(rec *capture.Record) (begins, exact bool) {
	var m ccid.Message
	if !m.Parse(rec.Data) || m.Type.IsInterrupt() || m.Type.Direction() != rec.Dir || m.Slot >= plausibleSlots || m.Length > maxMessage {
		return false, false
	}
	size := len(rec.Data) + rec.Missing - ccid.HeaderSize
	return true, int(m.Length) == size || rec.Missing == capture.UnknownLength
}

func isCCIDCommand(rec *capture.Record) bool {
	begins, exact := ccidShaped(rec)
	return rec.Kind == capture.Bulk && rec.Dir == decode.FromHost && (exact || begins && len(rec.Data)%smallestPacket == 0)
}

func isInterruptMessage(data []byte) bool {
	var found decode.Findings
	switch {
	case len(data) == 0 || !ccid.Type(data[0]).IsInterrupt():
		return false
	case ccid.Type(data[0]) == ccid.HardwareError:
		return len(data) == 4
	}
	ccid.CheckInterrupt(data, &found)
	return len(found) == 0 && len(data) <= 4
}

func isGemPCCommand(rec *capture.Record) bool {
	frame := gemcore.USBFrame(rec.Data)
	if rec.Dir != decode.FromHost || len(frame) < 2 || int(frame[0]) != len(frame)-1+max(rec.Missing, 0) {
		return false
	}
	return new(gemcore.Reader).Identify(frame.Message()).Known()
}

// adopt finds the reader for a record on an endpoint that no descriptor has explained. It returns nil if there is none yet.
func (dev *device) adopt(d *Decoder, rec *capture.Record) *reader {
	job := roleOf(rec)
	dev.probe.starved = dev.probe.starved || rec.Missing > 0 && len(rec.Data) < ccid.HeaderSize
	for _, r := range dev.readers {
		switch {
		case r.usb.bound[job]:
		case job == bulkIn && len(rec.Data) == 0 && r.awaited() != nil:
			return r
		case r.suits(rec):
			dev.bind(r, rec.USB.Endpoint, job)
			return r
		}
	}
	switch job {
	case bulkOut:
		return dev.probeCommand(d, rec)
	case bulkIn:
		return dev.probeAnswer(d, rec)
	}
	if isInterruptMessage(rec.Data) {
		dev.probe.hold(rec)
	}
	return nil
}

// suits reports whether a record could be the reader's, on a pipe that it still lacks.
func (r *reader) suits(rec *capture.Record) bool {
	switch {
	case r.usb.isAdapter() || r.link.Transport == GemPC430:
		return rec.Kind == capture.Bulk && len(rec.Data) > 0
	case rec.Kind == capture.Interrupt:
		return isInterruptMessage(rec.Data)
	}
	return r.link.Transport == CCID && r.announced(rec.Dir, rec.Data) > 0
}

// probeCommand looks for proof of a reader in what the host sends.
func (dev *device) probeCommand(d *Decoder, rec *capture.Record) *reader {
	p, options := &dev.probe, &d.options
	sameEndpoint := func(test func(*capture.Record) bool) int {
		return p.count(func(old *capture.Record) bool {
			return old.Kind == capture.Bulk && old.USB.Endpoint == rec.USB.Endpoint && test(old)
		})
	}
	_, gemPC := gemcore.USBReader(dev.identity.Vendor, dev.identity.Product)
	adapter := usbserial.Identify(dev.identity.Vendor, dev.identity.Product)
	switch {
	case len(rec.Data) == 0:
		return nil
	case adapter != usbserial.None || isSerialFrame(rec.Data, options):
		return dev.prove(d, rec.USB.Endpoint, func(r *reader) {
			r.usb.adapter, r.usb.unknownAdapter = adapter, adapter == usbserial.None
		})
	case gemPC, options.allows(GemPC430) && isGemPCCommand(rec):
		if gemPC || options.Transport == GemPC430 || !p.foreign && sameEndpoint(isGemPCCommand)+1 >= gemPCProof {
			return dev.prove(d, rec.USB.Endpoint, func(r *reader) { r.learnTransport(GemPC430) })
		}
	case options.allows(CCID) && isCCIDCommand(rec):
		if sameEndpoint(isCCIDCommand) > 0 {
			return dev.proveCCID(d, rec.USB.Endpoint)
		}
	case sameEndpoint(func(old *capture.Record) bool { begins, exact := ccidShaped(old); return begins && !exact }) > 0:
		// This is the rest of a command that was sent in pieces.
	default:
		p.foreign = true
		p.drop(func(old *capture.Record) bool { return old.Kind == capture.Bulk })
		return nil
	}
	p.hold(rec)
	return nil
}

// probeAnswer takes an answer with the slot and bSeq of a held command for proof of a reader.
func (dev *device) probeAnswer(d *Decoder, rec *capture.Record) *reader {
	p := &dev.probe
	begins, exact := ccidShaped(rec)
	for i := len(p.held) - 1; i >= 0 && begins; i-- {
		if old := &p.held[i]; isCCIDCommand(old) && old.Data[5] == rec.Data[5] && old.Data[6] == rec.Data[6] {
			r := dev.proveCCID(d, old.USB.Endpoint)
			if r != nil {
				dev.bind(r, rec.USB.Endpoint, bulkIn)
			}
			return r
		}
	}
	if exact || p.count(func(old *capture.Record) bool { return old.Kind == capture.Bulk && old.Dir == decode.FromHost }) > 0 {
		p.hold(rec)
	}
	return nil
}

func (dev *device) proveCCID(d *Decoder, out uint8) *reader {
	return dev.prove(d, out, func(r *reader) { r.learnTransport(CCID) })
}

// prove makes a reader behind the OUT endpoint, and decodes what was held back.
func (dev *device) prove(d *Decoder, out uint8, setUp func(*reader)) *reader {
	r := dev.attach(d, -1)
	if r == nil {
		dev.endpoint(out).ignored = true
		return nil
	}
	setUp(r)
	dev.introduce(r)
	dev.bind(r, out, bulkOut)
	dev.release(d)
	return r
}

// closeProbe accepts a lone command, as a reader that hangs leaves nothing more in a capture.
func (dev *device) closeProbe(d *Decoder) {
	if at := slices.IndexFunc(dev.probe.held, func(old capture.Record) bool {
		_, exact := ccidShaped(&old)
		return exact && isCCIDCommand(&old)
	}); at >= 0 && !dev.probe.foreign {
		dev.proveCCID(d, dev.probe.held[at].USB.Endpoint)
	}
}

// classRequest hands a request to the reader whose interface it names.
func (dev *device) classRequest(d *Decoder, rec *capture.Record) {
	kind, iface := ccid.RequestKind(rec.USB.Setup[1]), int(rec.USB.Setup[4])
	for _, r := range dev.readers {
		// Other classes use the low request numbers too, for answers that are no list of 32-bit values.
		guessed := r.usb.iface < 0 && (r.link.Transport == ICCD || len(rec.Data)%4 == 0 && kind <= ccid.RequestDataRates)
		if !r.usb.isAdapter() && (r.usb.iface == iface || guessed) {
			r.controlTransfer(rec)
			return
		}
	}
	onlyICCD := func(old *capture.Record) bool {
		var q ccid.Request
		return old.Kind == capture.Control && q.Parse(old.USB.Setup[:], ccid.BulkTransport) &&
			q.Kind >= ccid.RequestPowerOn && q.Kind <= ccid.RequestDataBlock
	}
	if len(dev.readers) > 0 || !d.options.allows(ICCD) || kind.String() == "" || kind < ccid.RequestPowerOn {
		return
	}
	dev.probe.hold(rec)
	if dev.probe.count(onlyICCD) > 1 {
		if r := dev.attach(d, iface); r != nil {
			r.learnTransport(ICCD)
			dev.introduce(r)
			dev.release(d)
		}
	}
}
