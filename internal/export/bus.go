package export

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	// firstMadeUpBus is above the 63 buses that Linux can have.
	firstMadeUpBus = 100
	devicesPerBus  = 127

	bulkEndpoint, interruptEndpoint = 2, 3
	inEndpoint                      = 0x80
	largestPacket                   = 512
)

// madeUpBus gives an address to each reader that a log or a hex trace names without one.
type madeUpBus struct {
	readers map[string]*madeUpReader
}

type madeUpReader struct {
	number int
	// vendor and product are the ids that a descriptor has been made up for.
	vendor, product uint16
}

// place makes r a USB transfer, with whatever it lacks for that. If the reader's ids are known and
// no descriptor has told them, it returns one to go first: escapes have no meaning without them.
func (b *madeUpBus) place(r *capture.Record, link *trace.Link) (descriptor capture.Record, isNew bool) {
	if r.Link = ""; r.Kind == capture.Frame {
		r.Kind = capture.Bulk
	}
	if r.Dir == decode.FromReader && r.Kind == capture.Control {
		r.USB.Requested = uint32(binary.LittleEndian.Uint16(r.USB.Setup[6:]))
	} else if r.Dir == decode.FromReader {
		// A request that the answer does not fill says that the transfer is over.
		r.USB.Requested = uint32((len(r.Data)+max(r.Missing, 0))/largestPacket+1) * largestPacket
	}
	if link.Device > 0 && link.Device <= devicesPerBus {
		return descriptor, false
	}
	reader := b.readers[link.Name]
	if reader == nil {
		if reader = (&madeUpReader{number: len(b.readers)}); b.readers == nil {
			b.readers = map[string]*madeUpReader{}
		}
		b.readers[link.Name] = reader
	}
	r.USB.Bus, r.USB.Device = uint16(firstMadeUpBus+reader.number/devicesPerBus), uint16(1+reader.number%devicesPerBus)
	switch {
	case link.Bus != 0 || link.Device != 0:
		return descriptor, false
	case r.Kind == capture.Bulk:
		r.USB.Endpoint = bulkEndpoint
	case r.Kind == capture.Interrupt:
		r.USB.Endpoint = interruptEndpoint
	}
	if r.Dir == decode.FromReader {
		r.USB.Endpoint |= inEndpoint
	}
	if link.Vendor == reader.vendor && link.Product == reader.product {
		return descriptor, false
	}
	reader.vendor, reader.product = link.Vendor, link.Product
	return deviceDescriptor(r, link), true
}

// deviceDescriptor returns a reading of the descriptor (USB 2.0, 9.6.1) of the device that next is for.
// It says nothing but the ids.
func deviceDescriptor(next *capture.Record, link *trace.Link) capture.Record {
	const size, idVendor, idProduct = 18, 8, 10
	data := []byte{size, 1, 0x00, 0x02, 7: 64, size - 1: 1}
	binary.LittleEndian.PutUint16(data[idVendor:], link.Vendor)
	binary.LittleEndian.PutUint16(data[idProduct:], link.Product)
	return capture.Record{
		Kind: capture.Control, Dir: decode.FromReader, Time: next.Time, Data: data,
		USB: capture.USB{Bus: next.USB.Bus, Device: next.USB.Device, Requested: size, Setup: [8]byte{0x80, 6, 0, 1, 0, 0, size, 0}},
	}
}
