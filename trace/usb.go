package trace

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// Standard requests and descriptors (USB 2.0, 9.4).
const (
	setAddress, getDescriptor = 0x05, 0x06

	deviceDescriptor, configurationDescriptor, stringDescriptor = 1, 2, 3

	vendorClass = 0xFF
)

// usbBus sorts the transfers of a capture by device and endpoint, and hands each reader its own.
type usbBus struct {
	devices map[usbAddress]*device
	last    *device
}

type usbAddress struct{ bus, device uint16 }

// device is one USB device, which may hold no reader or several.
type device struct {
	usbAddress
	identity ccid.Device
	// name is the product string.
	name string
	// manyConfigurations is set if a configuration that was read may not be the one in use.
	manyConfigurations bool

	readers   []*reader
	endpoints [32]endpoint
	probe     probe
}

// endpoint is bound to a reader, known to be something else, or still open to question.
type endpoint struct {
	reader  *reader
	ignored bool
}

// role is the job of an endpoint in a reader.
type role uint8

const (
	bulkOut role = iota
	bulkIn
	interruptIn
)

// attachment is a reader's place in its device.
type attachment struct {
	// iface is the interface number, or -1 if no descriptor was captured.
	iface int
	bound [3]bool
	// adapter is set if the reader is on a serial line behind the device.
	// If the adapter's kind is unknown, it is worked out from the first data that comes in.
	adapter        usbserial.Adapter
	unknownAdapter bool
	packetSize     int
	payload        []byte
}

func (a *attachment) isAdapter() bool { return a.adapter != usbserial.None || a.unknownAdapter }

func (dev *device) endpoint(address uint8) *endpoint {
	return &dev.endpoints[address&0x0F|address>>7<<4]
}

func roleOf(rec *capture.Record) role {
	switch {
	case rec.Kind == capture.Interrupt:
		return interruptIn
	case rec.Dir == decode.FromReader:
		return bulkIn
	}
	return bulkOut
}

func (b *usbBus) feed(d *Decoder, rec *capture.Record) {
	address := usbAddress{rec.USB.Bus, rec.USB.Device}
	if address.device == 0 && rec.Kind == capture.Control {
		// Every device passes through address 0 on its way to its own, which another may have had.
		if rec.USB.Setup[0] == 0 && rec.USB.Setup[1] == setAddress {
			b.unplug(d, usbAddress{address.bus, uint16(rec.USB.Setup[2])})
		}
		return
	}
	if b.last == nil || b.last.usbAddress != address {
		b.last = b.device(address)
	}
	b.last.feed(d, rec)
}

func (b *usbBus) device(address usbAddress) *device {
	dev := b.devices[address]
	if dev != nil {
		return dev
	}
	if b.devices == nil {
		b.devices = make(map[usbAddress]*device)
	} else if len(b.devices) >= maxDevices {
		maps.DeleteFunc(b.devices, func(_ usbAddress, dev *device) bool { return len(dev.readers) == 0 })
	}
	dev = &device{usbAddress: address}
	b.devices[address] = dev
	return dev
}

func (b *usbBus) unplug(d *Decoder, address usbAddress) {
	if dev := b.devices[address]; dev != nil {
		dev.forget(d)
	}
}

// forget closes the device's readers, since its address now belongs to another.
func (dev *device) forget(d *Decoder) {
	for _, r := range dev.readers {
		r.close()
	}
	d.readers = slices.DeleteFunc(d.readers, func(r *reader) bool { return slices.Contains(dev.readers, r) })
	*dev = device{usbAddress: dev.usbAddress}
}

func (b *usbBus) sorted() []*device {
	return slices.SortedFunc(maps.Values(b.devices), func(x, y *device) int {
		return (int(x.bus)-int(y.bus))<<16 + int(x.device) - int(y.device)
	})
}

func (b *usbBus) close(d *Decoder) {
	for _, dev := range b.sorted() {
		dev.closeProbe(d)
	}
}

func (dev *device) feed(d *Decoder, rec *capture.Record) {
	if rec.Kind == capture.Control {
		dev.control(d, rec)
		return
	}
	ep := dev.endpoint(rec.USB.Endpoint)
	if ep.ignored || rec.Kind == capture.Interrupt && rec.Dir != decode.FromReader {
		return
	}
	r := ep.reader
	if r == nil {
		if r = dev.adopt(d, rec); r == nil {
			return
		}
	}
	if rec.Kind == capture.Interrupt {
		r.interruptTransfer(rec)
	} else {
		r.bulkTransfer(rec)
	}
}

func (dev *device) bind(r *reader, address uint8, job role) {
	*dev.endpoint(address), r.usb.bound[job] = endpoint{reader: r}, true
}

// attach adds a reader to the device. It returns nil if there are too many.
func (dev *device) attach(d *Decoder, iface int) *reader {
	name := fmt.Sprintf("usb%d.%d", dev.bus, dev.device)
	if len(dev.readers) > 0 {
		name += fmt.Sprintf("/%d", len(dev.readers)+1)
	}
	r := d.newReader(Link{Name: name, Bus: dev.bus, Device: dev.device})
	if r != nil {
		r.usb.iface, dev.readers = iface, append(dev.readers, r)
	}
	return r
}

func (dev *device) control(d *Decoder, rec *capture.Record) {
	setup := rec.USB.Setup
	switch {
	case setup[0] == 0x80 && setup[1] == getDescriptor:
		if kind := setup[3]; kind >= deviceDescriptor && kind <= stringDescriptor && len(rec.Data) >= 2 && rec.Data[1] == kind {
			dev.descriptor(d, rec)
		}
	case setup[0]&0x7F == 0x21:
		dev.classRequest(d, rec)
	}
}

// inventory names the devices seen, for an input that holds no smart-card traffic.
func (b *usbBus) inventory() string {
	const most = 8
	var names []string
	for _, dev := range b.sorted() {
		name := fmt.Sprintf("usb%d.%d", dev.bus, dev.device)
		if dev.identity.Vendor != 0 {
			name += strings.TrimRight(fmt.Sprintf(" %04X:%04X %s", dev.identity.Vendor, dev.identity.Product, dev.name), " ")
		}
		if len(dev.readers) > 0 && dev.readers[0].usb.isAdapter() {
			name += " (a serial adapter)"
		} else if len(dev.readers) > 0 {
			name += " (an idle reader)"
		} else if dev.probe.starved {
			name += " (cut too short to tell: raise the snap length)"
		}
		names = append(names, name)
	}
	if len(names) == 0 {
		return ""
	}
	count := decode.AppendCount(nil, len(names), "device")
	if len(names) > most {
		names = append(names[:most], "…")
	}
	return fmt.Sprintf("from %s: %s", count, strings.Join(names, ", "))
}
