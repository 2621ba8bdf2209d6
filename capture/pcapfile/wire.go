package pcapfile

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// Packet identifiers with their check bits (USB 2.0, table 8-1).
const (
	pidOut   = 0xE1
	pidIn    = 0x69
	pidSetup = 0x2D
	pidPing  = 0xB4
	pidSplit = 0x78
	pidData0 = 0xC3
	pidData1 = 0x4B
	pidMData = 0x0F
	pidAck   = 0xD2
	pidNak   = 0x5A
	pidStall = 0x1E
	pidNyet  = 0x96
	// pidPreamble comes before each low-speed packet on a full-speed bus.
	pidPreamble = 0x3C
)

// maxWirePayload is the size of the largest data packet that USB 2.0 allows.
const maxWirePayload = 1024

// split is the part that a transaction plays in reaching a slow device behind a high-speed hub.
type split uint8

const (
	noSplit split = iota
	startSplit
	completeSplit
	// ignoredSplit is a damaged or isochronous one, which hides the transaction after it.
	ignoredSplit
)

// transaction is the token, data and handshake under way on a bus (USB 2.0, 8.5).
type transaction struct {
	// token is 0 between transactions, and after a packet that made no sense.
	token byte
	pipe  pipeID
	data  dataPacket
	// announced is the split token just seen, and split the one before this transaction's token.
	announced, split split
	// splitKind is the kind of endpoint that the split token named.
	splitKind capture.Kind
}

// dataPacket is the payload of a data packet. A pid of 0 means that there is none.
type dataPacket struct {
	pid     byte
	payload []byte
	missing int
	// sum is the packet's CRC, which tells a repeat from new data.
	sum uint16
}

// convertWire follows a hardware analyzer's packets. A transaction counts once its receiver has
// accepted it, which leaves out NAKs, damaged packets and isochronous data.
func (s *Source) convertWire(p *packet) {
	if len(p.data) == 0 {
		return
	}
	t := &p.from.transaction
	switch pid := p.data[0]; pid {
	case pidPreamble:
	case pidSplit:
		t.readSplit(p.data)
	case pidIn, pidOut, pidSetup, pidPing:
		t.readToken(p)
	case pidData0, pidData1, pidMData:
		if t.token != 0 && t.token != pidPing {
			t.data.read(p)
			s.wireData(t)
		}
	case pidAck, pidNak, pidStall, pidNyet:
		if t.token != 0 {
			s.wireHandshake(t, pid)
		}
		t.token = 0
	default:
		t.token, t.announced = 0, noSplit
	}
}

func (t *transaction) readSplit(packet []byte) {
	t.token, t.announced = 0, ignoredSplit
	if len(packet) != 4 || !soundToken(packet[1:]) {
		return
	}
	if kind, ok := endpointKind(packet[3] >> 1 & 3); ok {
		t.announced, t.splitKind = startSplit+split(packet[1]>>7), kind
	}
}

func (t *transaction) readToken(p *packet) {
	t.token, t.data.pid, t.split, t.announced = 0, 0, t.announced, noSplit
	if len(p.data) != 3 || !soundToken(p.data[1:]) || t.split == ignoredSplit {
		return
	}
	fields := littleEndian.uint16(p.data[1:])
	t.token = p.data[0]
	t.pipe = pipeID{bus: uint16(p.from.ordinal + 1), device: uint8(fields & 0x7F), endpoint: uint8(fields >> 7 & 0x0F)}
	if t.token == pidIn {
		t.pipe.endpoint |= urb.In
	}
}

// read keeps a data packet. The payload of a damaged one counts as missing, since if the receiver
// accepts it, only the analyzer misread it.
func (d *dataPacket) read(p *packet) {
	body := p.data[1:]
	size := min(max(len(body)+max(p.missing, 0)-2, 0), maxWirePayload)
	kept := body[:min(size, len(body))]
	d.pid, d.sum = p.data[0], crc16(kept)
	if p.missing == 0 && (len(body) != size+2 || littleEndian.uint16(body[size:]) != d.sum) {
		kept = nil
	}
	d.payload, d.missing = append(d.payload[:0], kept...), size-len(kept)
}

// extend adds the next piece of a packet that a hub passes on in several.
func (d *dataPacket) extend(next *dataPacket) {
	if d.pid != pidMData || len(d.payload)+d.missing > maxWirePayload {
		d.payload, d.missing = d.payload[:0], 0
	}
	if d.missing > 0 {
		d.missing += len(next.payload)
	} else {
		d.payload = append(d.payload, next.payload...)
	}
	d.pid, d.missing, d.sum = next.pid, d.missing+next.missing, crc16(d.payload)
}

// wireData handles the data of a split transaction, which has no handshake of the device's
// after it (USB 2.0, 11.17 and 11.20).
func (s *Source) wireData(t *transaction) {
	switch {
	case t.split == startSplit && t.token != pidIn:
		held := &s.pipes.get(t.pipe).held
		held.pid = 0
		held.extend(&t.data)
	case t.split == completeSplit && t.token == pidIn:
		held := &s.pipes.get(t.pipe).held
		// The host asks the hub again for a packet that arrived damaged.
		if t.data.missing > 0 && s.packet.missing == 0 {
			return
		}
		if held.extend(&t.data); held.pid != pidMData {
			s.accept(t, held)
		}
		t.token = 0
	}
}

func (s *Source) wireHandshake(t *transaction, pid byte) {
	// The hub answers a start split for itself, and says NYET until the device has answered.
	if t.split == startSplit || t.split == completeSplit && pid == pidNyet {
		return
	}
	data := &t.data
	if t.split == completeSplit {
		data = &s.pipes.get(t.pipe).held
	}
	switch {
	case pid == pidStall:
		s.stall(t, data)
	case pid == pidNak && t.token == pidIn && t.split == noSplit:
		s.pipes.get(t.pipe).polled(s.packet.time.Nanos)
	// NYET accepts the data, and adds that there is no room for more.
	case pid != pidNak && (data.pid == pidData0 || data.pid == pidData1):
		s.accept(t, data)
	}
	data.pid = 0
}

// soundToken checks the CRC5 that ends a token's fields (USB 2.0, 8.3.5.1).
func soundToken(fields []byte) bool {
	const polynomial, residual = 0x14, 0x06 // both with their bits reversed
	crc := byte(0x1F)
	for _, c := range fields {
		crc ^= c
		for range 8 {
			crc = crc>>1 ^ crc&1*polynomial
		}
	}
	return crc == residual
}

// crc16 returns the CRC that follows a data packet's payload (USB 2.0, 8.3.5.2).
func crc16(payload []byte) uint16 {
	const polynomial = 0xA001 // with its bits reversed
	crc := uint16(0xFFFF)
	for _, c := range payload {
		crc ^= uint16(c)
		for range 8 {
			crc = crc>>1 ^ crc&1*polynomial
		}
	}
	return ^crc
}
