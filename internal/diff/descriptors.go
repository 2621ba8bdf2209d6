package diff

import (
	"encoding/binary"
	"slices"

	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/trace"
)

// The bDescriptorType values of USB 2.0, table 9-5.
const (
	configurationDescriptor = 2
	stringDescriptor        = 3
)

// descriptors holds the fullest reading of each of a reader's descriptors.
type descriptors struct {
	readings []reading
	places   map[descriptorID]int
	// device says which string is the serial number.
	device ccid.Device
}

// descriptorID is the wValue and wIndex of GET_DESCRIPTOR.
type descriptorID struct {
	index, kind byte
	language    [2]byte
}

type reading struct {
	row
	id   descriptorID
	size int
}

func (r *Recording) addDescriptor(d *descriptors, e *trace.Event) {
	record, _ := e.Record(e.Bytes.Data)
	setup := record.USB.Setup
	id := descriptorID{setup[2], setup[3], [2]byte(setup[4:])}
	at, again := d.places[id]
	if again {
		if r.ignored.add(repeatedReadings, 1); len(e.Bytes.Data) <= d.readings[at].size {
			return
		}
	} else {
		if d.places == nil {
			d.places = map[descriptorID]int{}
		}
		at, d.readings = len(d.readings), append(d.readings, reading{})
		d.places[id] = at
	}
	d.readings[at] = reading{r.keep(row{Token: r.digest(e, false), filtered: r.isFiltered(e)}, e), id, len(e.Bytes.Data)}
	if device, ok := ccid.ParseDevice(e.Bytes.Data); ok {
		d.device = device
	}
}

// compareDescriptors compares what both readers were asked for, wherever in the captures that was.
func (c *comparison) compareDescriptors(old, new *descriptors) {
	lone := len(old.readings) + len(new.readings)
	for i := range old.readings {
		a := &old.readings[i]
		at, ok := new.places[a.id]
		if !ok {
			continue
		}
		lone -= 2
		// Without a device descriptor, any string may be the serial number.
		unknown := old.device.Vendor == 0 && new.device.Vendor == 0
		serials := []byte{old.device.SerialNumberIndex, new.device.SerialNumberIndex}
		if a.id.kind == stringDescriptor && a.id.index != 0 && (unknown || slices.Contains(serials, a.id.index)) {
			c.ignored.add(serialNumbers, 1)
			continue
		}
		c.pair(&a.row, &new.readings[at].row)
	}
	c.ignored.add(loneDescriptors, lone)
}

// isShortReading reports whether the host asked for less than all of a descriptor, as it does to learn the size.
func isShortReading(data []byte) bool {
	if len(data) >= 4 && data[1] == configurationDescriptor {
		return len(data) < int(binary.LittleEndian.Uint16(data[2:]))
	}
	return len(data) > 0 && len(data) < int(data[0])
}
