package usbdemux

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

func (dev *device) descriptor(rec *capture.Record) {
	switch rec.Data[1] {
	case deviceDescriptor:
		dev.identify(rec.Data)
	case configurationDescriptor:
		interfaces := ccid.ParseConfiguration(rec.Data)
		for i := range interfaces {
			dev.configure(&interfaces[i])
		}
	case stringDescriptor:
		if index := rec.USB.Setup[2]; index != 0 && index == dev.identity.ProductIndex {
			dev.product, _ = ccid.ParseString(rec.Data)
		}
	}
	for _, f := range dev.functions {
		dev.introduce(f)
	}
	if dev.ownReader() != nil {
		dev.replayHeld()
	}
	dev.showDescriptor(rec)
}

func (dev *device) identify(descriptor []byte) {
	identity, ok := ccid.ParseDevice(descriptor)
	if !ok {
		return
	}
	if dev.identity.Vendor != 0 && (identity.Vendor != dev.identity.Vendor || identity.Product != dev.identity.Product) {
		dev.unplug()
	}
	const bNumConfigurations = 17
	dev.identity = identity
	dev.manyConfigurations = len(descriptor) > bNumConfigurations && descriptor[bNumConfigurations] > 1
}

func (dev *device) isGemPC430() bool {
	_, ok := gemcore.USBReader(dev.identity.Vendor, dev.identity.Product)
	return ok
}

// introduce adds what the device's descriptors say to the profile of one of its readers.
func (dev *device) introduce(f *function) {
	if f.isAdapter() {
		f.reader.Profile().LearnAdapter(f.adapter.String())
	} else {
		f.reader.Profile().LearnDevice(dev.identity, dev.product)
	}
}

// ownReader returns the first reader that the device itself is, as opposed to one behind it, or nil.
func (dev *device) ownReader() Reader {
	for _, f := range dev.functions {
		if !f.isAdapter() {
			return f.reader
		}
	}
	return nil
}

// showDescriptor hands on a descriptor, or holds it until the device has proved to be a reader.
func (dev *device) showDescriptor(rec *capture.Record) {
	if reader := dev.ownReader(); reader != nil {
		reader.Descriptor(rec)
	} else {
		dev.probe.hold(rec)
	}
}

// configure makes a reader of an interface that is one or may lead to one, and binds its endpoints.
func (dev *device) configure(iface *ccid.Interface) {
	adapter := usbserial.None
	switch iface.Class {
	case usbserial.CDCDataClass:
		adapter = usbserial.CDCACM
	case vendorClass:
		adapter = usbserial.Identify(dev.identity.Vendor, dev.identity.Product)
	}
	if !iface.IsReader() && adapter == usbserial.None && !dev.isGemPC430() {
		// Readers that predate the smart-card class declare the vendor's class or none, so those are left to the probe.
		otherClass := iface.Class != vendorClass && iface.Class != 0 && !dev.manyConfigurations
		for _, described := range iface.Endpoints {
			ep := dev.endpoint(described.Address)
			ep.ignored = otherClass && ep.function == nil
		}
		return
	}
	f := dev.functionAt(int(iface.Number))
	switch {
	case f == nil:
		return
	case iface.IsReader():
		f.reader.Profile().LearnInterface(iface)
	case dev.isGemPC430():
		f.reader.Profile().LearnTransport(msg.GemPC430)
	default:
		f.adapter = adapter
		f.unknownAdapter = false
	}
	for _, ep := range iface.Endpoints {
		switch in := ep.Address&0x80 != 0; {
		case ep.Type == ccid.BulkEndpoint && in:
			dev.bind(f, ep.Address, bulkIn)
			f.packetSize = int(ep.MaxPacketSize)
		case ep.Type == ccid.BulkEndpoint:
			dev.bind(f, ep.Address, bulkOut)
		case ep.Type == ccid.InterruptEndpoint && iface.IsReader():
			dev.bind(f, ep.Address, interruptIn)
		}
	}
}

// functionAt returns the reader of an interface, which traffic may have revealed before any descriptor did.
func (dev *device) functionAt(iface int) *function {
	for _, f := range dev.functions {
		if f.iface == iface || f.iface == unknownInterface {
			f.iface = iface
			return f
		}
	}
	return dev.attach(iface)
}
