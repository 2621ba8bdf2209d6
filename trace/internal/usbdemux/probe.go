package usbdemux

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
	"github.com/ccidscope/ccidscope/trace/internal/shape"
)

// gemPC430Proof is how many GemCore commands in a row make a device a GemPC430, whose framing is only a length byte.
const gemPC430Proof = 3

// adopt finds the reader for a record on an endpoint that no descriptor has explained, as when the
// capture began after the reader was plugged in. It returns nil if there is none yet.
func (dev *device) adopt(rec *capture.Record) *function {
	job := roleOf(rec)
	if rec.Missing > 0 && len(rec.Data) < ccid.HeaderSize {
		dev.probe.cutShort = true
	}
	for _, f := range dev.functions {
		switch {
		case f.bound[job]:
		case job == bulkIn && len(rec.Data) == 0 && f.reader.AwaitsAnswer():
			// This is probably the failure of the reader's first answer, but proves nothing of the endpoint.
			return f
		case f.suits(rec):
			dev.bind(f, rec.USB.Endpoint, job)
			return f
		}
	}
	switch job {
	case bulkOut:
		return dev.probeCommand(rec)
	case bulkIn:
		return dev.probeAnswer(rec)
	}
	if shape.IsInterrupt(rec.Data) {
		dev.probe.hold(rec)
	}
	return nil
}

// suits reports whether a record could be the reader's, on a pipe that it still lacks.
func (f *function) suits(rec *capture.Record) bool {
	switch {
	case f.isAdapter() || f.transport() == msg.GemPC430:
		return rec.Kind == capture.Bulk && len(rec.Data) > 0
	case rec.Kind == capture.Interrupt:
		return shape.IsInterrupt(rec.Data)
	}
	return f.transport() == msg.CCID && announcedSize(msg.CCID, rec.Dir, rec.Data) > 0
}

// isCCIDCommand reports whether rec is a CCID command, or whole packets of the start of one.
func isCCIDCommand(rec *capture.Record) bool {
	begins, exact := shape.CCID(rec)
	return rec.Kind == capture.Bulk && rec.Dir == decode.FromHost && (exact || begins && len(rec.Data)%smallestPacket == 0)
}

func beginsLongerMessage(rec *capture.Record) bool {
	begins, exact := shape.CCID(rec)
	return begins && !exact
}

// probeCommand looks for proof of a reader in what the host sends.
func (dev *device) probeCommand(rec *capture.Record) *function {
	p, only, out := &dev.probe, dev.config.only, rec.USB.Endpoint
	heldBefore := func(test func(*capture.Record) bool) int {
		return p.count(func(old *capture.Record) bool {
			return old.Kind == capture.Bulk && old.USB.Endpoint == out && test(old)
		})
	}
	adapter := usbserial.Identify(dev.identity.Vendor, dev.identity.Product)
	switch {
	case len(rec.Data) == 0:
		return nil
	case adapter != usbserial.None || shape.IsSerialFrame(rec.Data, only):
		return dev.prove(out, msg.UnknownTransport, adapter)
	case dev.isGemPC430():
		return dev.prove(out, msg.GemPC430, usbserial.None)
	case only.Allows(msg.GemPC430) && shape.IsGemPC430Command(rec):
		if only == msg.GemPC430 || !p.foreign && heldBefore(shape.IsGemPC430Command)+1 >= gemPC430Proof {
			return dev.prove(out, msg.GemPC430, usbserial.None)
		}
	case only.Allows(msg.CCID) && isCCIDCommand(rec):
		if heldBefore(isCCIDCommand) > 0 {
			return dev.prove(out, msg.CCID, usbserial.None)
		}
	case heldBefore(beginsLongerMessage) > 0:
		// This is the rest of a command that was sent in pieces.
	default:
		p.foreign = true
		p.drop(func(old *capture.Record) bool { return old.Kind == capture.Bulk })
		return nil
	}
	p.hold(rec)
	return nil
}

// probeAnswer takes an answer with the bSlot and bSeq of a held command for proof of a reader.
func (dev *device) probeAnswer(rec *capture.Record) *function {
	p := &dev.probe
	begins, exact := shape.CCID(rec)
	for i := len(p.held) - 1; i >= 0 && begins; i-- {
		if old := &p.held[i]; isCCIDCommand(old) && old.Data[bSlot] == rec.Data[bSlot] && old.Data[bSeq] == rec.Data[bSeq] {
			f := dev.prove(old.USB.Endpoint, msg.CCID, usbserial.None)
			if f != nil {
				dev.bind(f, rec.USB.Endpoint, bulkIn)
			}
			return f
		}
	}
	if exact || p.count(func(old *capture.Record) bool { return old.Kind == capture.Bulk && old.Dir == decode.FromHost }) > 0 {
		p.hold(rec)
	}
	return nil
}

// prove attaches a reader behind the OUT endpoint, and hands it what was held back.
// With an unknown transport, the reader is behind a serial adapter: the one given, or one of unknown kind.
func (dev *device) prove(out uint8, transport msg.Transport, adapter usbserial.Adapter) *function {
	f := dev.attach(unknownInterface)
	if f == nil {
		dev.endpoint(out).ignored = true
		return nil
	}
	f.adapter = adapter
	f.unknownAdapter = transport == msg.UnknownTransport && adapter == usbserial.None
	f.reader.Profile().LearnTransport(transport)
	dev.introduce(f)
	dev.bind(f, out, bulkOut)
	dev.replayHeld()
	return f
}

// replayHeld hands on the held records, now that the device has a reader.
func (dev *device) replayHeld() {
	held := dev.probe.take()
	for i := range held {
		// A descriptor took effect when it came, and must not undo those that came after it.
		if rec := &held[i]; rec.Kind == capture.Control && rec.USB.Setup[1] == getDescriptor {
			dev.showDescriptor(rec)
		} else {
			dev.feed(rec)
		}
	}
}

func (dev *device) closeProbe() {
	if dev.probe.foreign {
		return
	}
	for i := range dev.probe.held {
		if old := &dev.probe.held[i]; isCCIDCommand(old) && !beginsLongerMessage(old) {
			dev.prove(old.USB.Endpoint, msg.CCID, usbserial.None)
			return
		}
	}
}

// classRequest hands a request to the reader whose interface it names. Two requests that only ICCD has prove a reader.
func (dev *device) classRequest(rec *capture.Record) {
	kind, iface := ccid.RequestKind(rec.USB.Setup[1]), int(rec.USB.Setup[4])
	for _, f := range dev.functions {
		// Other classes use the low request numbers too, for answers that are no list of 32-bit values.
		plausible := f.transport() == msg.ICCD || kind <= ccid.RequestDataRates && len(rec.Data)%4 == 0
		if !f.isAdapter() && (f.iface == iface || f.iface == unknownInterface && plausible) {
			f.reader.ClassRequest(rec)
			return
		}
	}
	ofICCD := onlyICCDHas(kind) || kind == ccid.RequestSlotStatus || kind == ccid.RequestICCStatus
	if len(dev.functions) > 0 || !ofICCD || !dev.config.only.Allows(msg.ICCD) {
		return
	}
	dev.probe.hold(rec)
	if dev.probe.count(provesICCD) < 2 {
		return
	}
	if f := dev.attach(iface); f != nil {
		f.reader.Profile().LearnTransport(msg.ICCD)
		dev.introduce(f)
		dev.replayHeld()
	}
}

// onlyICCDHas leaves out ICCD's status requests, whose numbers the audio and video classes use too.
func onlyICCDHas(kind ccid.RequestKind) bool {
	return kind == ccid.RequestPowerOn || kind == ccid.RequestPowerOff || kind == ccid.RequestXfrBlock || kind == ccid.RequestDataBlock
}

func provesICCD(rec *capture.Record) bool {
	var q ccid.Request
	return rec.Kind == capture.Control && q.Parse(rec.USB.Setup[:], ccid.BulkTransport) && onlyICCDHas(q.Kind)
}
