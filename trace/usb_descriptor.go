package trace

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gemcore"
)

// introduce tells a reader what its device's descriptors say.
func (dev *device) introduce(r *reader) {
	if r.usb.isAdapter() {
		r.relink().Adapter = r.usb.adapter.String()
		return
	}
	r.learnID(dev.identity.Vendor, dev.identity.Product)
	name := r.link.Reader
	if model, ok := gemcore.USBReader(dev.identity.Vendor, dev.identity.Product); ok {
		name = model
	} else if name == "" {
		name = dev.name
	}
	if name != r.link.Reader || dev.identity.Release != r.link.Release {
		link := r.relink()
		link.Reader, link.Release = name, dev.identity.Release
	}
}

func (dev *device) descriptor(d *Decoder, rec *capture.Record) {
	switch rec.Data[1] {
	case deviceDescriptor:
		if identity, ok := ccid.ParseDevice(rec.Data); ok {
			if dev.identity.Vendor != 0 && (identity.Vendor != dev.identity.Vendor || identity.Product != dev.identity.Product) {
				dev.forget(d)
			}
			const bNumConfigurations = 17
			dev.identity, dev.manyConfigurations = identity, len(rec.Data) > bNumConfigurations && rec.Data[bNumConfigurations] > 1
		}
	case configurationDescriptor:
		dev.configure(d, ccid.ParseConfiguration(rec.Data))
	case stringDescriptor:
		if index := rec.USB.Setup[2]; index != 0 && index == dev.identity.ProductIndex {
			dev.name, _ = ccid.ParseString(rec.Data)
		}
	}
	for _, r := range dev.readers {
		dev.introduce(r)
	}
	if dev.ownReader() != nil {
		dev.release(d)
	}
	dev.showDescriptor(rec)
}

// ownReader returns the first reader that the device itself is, as opposed to one behind it, or nil.
func (dev *device) ownReader() *reader {
	if at := slices.IndexFunc(dev.readers, func(r *reader) bool { return !r.usb.isAdapter() }); at >= 0 {
		return dev.readers[at]
	}
	return nil
}

// showDescriptor emits a descriptor, or holds it until the device has proved to be a reader.
func (dev *device) showDescriptor(rec *capture.Record) {
	r := dev.ownReader()
	if r == nil {
		dev.probe.hold(rec)
		return
	}
	e := r.beginRecord(decode.FromReader, rec)
	e.Kind, e.body, e.status = Descriptor, descriptorBody, capture.OK
	e.peer = slices.Clone(rec.USB.Setup[:])
	if rec.Data[1] == configurationDescriptor {
		r.lint(e)
	}
	r.card(0).queueCopy(e, Descriptor)
	r.commit(e)
}

// lint checks a configuration descriptor, and stays silent on one that it has complained of before.
func (r *reader) lint(e *Event) {
	if !r.claims.linted {
		ccid.CheckDescriptors(e.Bytes.Data, &e.Findings)
		r.claims.linted = len(e.Findings) > 0
	}
}

// configure makes a reader of each interface that is one, and binds its endpoints.
func (dev *device) configure(d *Decoder, interfaces []ccid.Interface) {
	_, gemPC := gemcore.USBReader(dev.identity.Vendor, dev.identity.Product)
	for i := range interfaces {
		iface := &interfaces[i]
		adapter := usbserial.None
		if iface.Class == usbserial.CDCDataClass {
			adapter = usbserial.CDCACM
		} else if iface.Class == vendorClass {
			adapter = usbserial.Identify(dev.identity.Vendor, dev.identity.Product)
		}
		if !iface.IsReader() && adapter == usbserial.None && !gemPC {
			for _, ep := range iface.Endpoints {
				bound := dev.endpoint(ep.Address)
				bound.ignored = bound.reader == nil && iface.Class != vendorClass && iface.Class != 0 && !dev.manyConfigurations
			}
			continue
		}
		r := dev.readerAt(d, int(iface.Number))
		switch {
		case r == nil:
			continue
		case iface.IsReader():
			r.describedBy(iface)
		case gemPC:
			r.learnTransport(GemPC430)
		default:
			r.usb.adapter, r.usb.unknownAdapter = adapter, false
		}
		for _, ep := range iface.Endpoints {
			switch in := ep.Address&0x80 != 0; {
			case ep.Type == ccid.BulkEndpoint && in:
				dev.bind(r, ep.Address, bulkIn)
				r.usb.packetSize = int(ep.MaxPacketSize)
			case ep.Type == ccid.BulkEndpoint:
				dev.bind(r, ep.Address, bulkOut)
			case ep.Type == ccid.InterruptEndpoint && iface.IsReader():
				dev.bind(r, ep.Address, interruptIn)
			}
		}
	}
}

// readerAt returns the reader of an interface, which traffic may have revealed before any descriptor did.
func (dev *device) readerAt(d *Decoder, iface int) *reader {
	for _, r := range dev.readers {
		if r.usb.iface == iface || r.usb.iface < 0 {
			r.usb.iface = iface
			return r
		}
	}
	return dev.attach(d, iface)
}

func (r *reader) describedBy(iface *ccid.Interface) {
	if r.iccd.version = iface.Transport(); r.iccd.version == ccid.BulkTransport {
		r.learnTransport(CCID)
	} else {
		r.learnTransport(ICCD)
	}
	// Hosts read a prefix of the configuration too, which must not undo what the whole one said.
	if class := iface.Reader; class != nil && (r.class == nil || class.Whole) {
		first := r.class == nil || !r.class.Whole
		if r.class = class; first {
			r.learnLevel(class.Level(), FromDescriptor)
		}
	}
}
