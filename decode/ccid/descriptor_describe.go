package ccid

import (
	"fmt"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// AppendDescriptorSummary appends one line about the descriptors in data, or in any prefix of them.
func AppendDescriptorSummary(dst, data []byte) []byte {
	v := detached(data)
	isReader := isClassDescriptor(v, vendorClass)
	dst = append(dst, descriptorName(v, isReader)...)
	if device, ok := ParseDevice(data); ok {
		dst = fmt.Appendf(dst, ": %04X:%04X", device.Vendor, device.Product)
		if name := ReaderName(device.Vendor, device.Product); name != "" {
			dst = append(append(dst, ' '), name...)
		}
		if len(data) >= 14 {
			dst = appendWords(dst, "release "+release(uint64(device.Release)))
		}
		return dst
	}
	switch text, isString := ParseString(data); {
	case isString && isLanguageList(v):
		return dissect.AppendDetail(dst, "list of languages")
	case isString:
		return dissect.AppendDetail(dst, `"`+text+`"`)
	case isReader:
		return dissect.AppendDetail(dst, parseClassDescriptor(v).summary("CCID"))
	case v.Byte(1) == endpointType && len(data) >= 6:
		return dissect.AppendDetail(dst, parseEndpoint(v).summary())
	}
	return dissect.AppendDetail(dst, configurationSummary(ParseConfiguration(data)))
}

func configurationSummary(interfaces []Interface) string {
	var readers []*Interface
	for i := range interfaces {
		if interfaces[i].IsReader() {
			readers = append(readers, &interfaces[i])
		}
	}
	switch {
	case len(interfaces) == 0:
		return ""
	case len(readers) == 0:
		return counted(len(interfaces), "interface") + ", no reader"
	}
	first := readers[0]
	text := first.Transport().String()
	if first.Reader != nil {
		text = first.Reader.summary(text)
	}
	if len(readers) > 1 {
		text += ", and " + counted(len(readers)-1, "more reader")
	}
	return text
}

func (d *ClassDescriptor) summary(transport string) string {
	parts := []string{transport}
	if d.level != UnknownLevel {
		parts = append(parts, d.level.String()+" level")
	}
	if d.Protocols&3 != 0 {
		parts = append(parts, flagList(uint64(d.Protocols), protocolFlags))
	}
	if d.MaxSlotIndex > 0 {
		parts = append(parts, counted(int(d.MaxSlotIndex)+1, "slot"))
	}
	if d.PINSupport&3 != 0 {
		parts = append(parts, "pinpad")
	}
	return strings.Join(parts, ", ")
}

func (e Endpoint) summary() string {
	return fmt.Sprintf("%v %s %d", e.Type, dissect.Either(e.Address&endpointIn != 0, "IN", "OUT"), e.Address&0x0F)
}

// release words a version in BCD.
func release(bcd uint64) string { return fmt.Sprintf("%X.%02X", bcd>>8, bcd&0xFF) }

func descriptorName(d decode.View, isReader bool) string {
	switch {
	case isReader:
		return "class descriptor"
	case d.Byte(1) == associationType:
		return "interface association descriptor"
	}
	return dissect.Pick(d.Byte(1), "descriptor", "", "device descriptor", "configuration descriptor", "string descriptor",
		"interface descriptor", "endpoint descriptor", "device qualifier descriptor")
}

// DescribeDescriptors adds the fields of the descriptors in v, or of any prefix of them.
func DescribeDescriptors(v decode.View) {
	g, end := v.Group("usb", "descriptors"), 0
	for d, isReader := range descriptors(g) {
		end += d.Len()
		name := descriptorName(d, isReader)
		d = d.Group("usb.descriptor", name)
		d.Count("usb.bLength", 0, 1, "")
		d.Code("usb.bDescriptorType", 1, 1, name)
		size := 2
		switch kind := d.Byte(1); {
		case isReader:
			size = describeClassDescriptor(d)
		case kind == deviceType:
			size = describeDevice(d)
		case kind == configurationType:
			size = describeConfiguration(d)
		case kind == stringType:
			size = describeString(d)
		case kind == interfaceType:
			size = describeInterface(d)
		case kind == endpointType:
			size = describeEndpoint(d)
		}
		d.Rest("usb.data", size, "")
	}
	g.Rest("usb.data", end, "not a descriptor")
}

func interfaceClass(class byte) string {
	if class == vendorClass {
		return "vendor's own"
	}
	return dissect.Pick(class, "", "", "audio", "communications", "HID", "", "", "", "printer", "mass storage", "hub", "communications data", "smart card")
}

func describeDevice(v decode.View) (size int) {
	v.CodeLE("usb.bcdUSB", 2, 2, release(v.UintLE(2, 2)))
	v.Code("usb.bDeviceClass", 4, 1, dissect.Either(v.Byte(4) == 0, "given by each interface", interfaceClass(v.Byte(4))))
	v.Code("usb.bDeviceSubClass", 5, 1, "")
	v.Code("usb.bDeviceProtocol", 6, 1, "")
	v.Count("usb.bMaxPacketSize0", 7, 1, "")
	v.CodeLE("usb.idVendor", 8, 2, "")
	v.CodeLE("usb.idProduct", 10, 2, ReaderName(uint16(v.UintLE(8, 2)), uint16(v.UintLE(10, 2))))
	v.CodeLE("usb.bcdDevice", 12, 2, release(v.UintLE(12, 2)))
	v.Count("usb.iManufacturer", 14, 1, "")
	v.Count("usb.iProduct", 15, 1, "")
	v.Count("usb.iSerialNumber", 16, 1, "")
	v.Count("usb.bNumConfigurations", 17, 1, "")
	return 18
}

var powerFlags = []flag{{0x40, "usb.selfPowered", "has its own power"}, {0x20, "usb.remoteWakeup", "can wake the host"}}

func describeConfiguration(v decode.View) (size int) {
	v.CountLE("usb.wTotalLength", 2, 2, "")
	v.Count("usb.bNumInterfaces", 4, 1, "")
	v.Count("usb.bConfigurationValue", 5, 1, "")
	v.Count("usb.iConfiguration", 6, 1, "")
	attributes := v.UintLE(7, 1)
	describeBits(v.Code("usb.bmAttributes", 7, 1, dissect.Either(attributes&0x40 != 0, "self-powered", "bus-powered")), attributes, powerFlags)
	v.Count("usb.bMaxPower", 8, 1, fmt.Sprintf("%d mA", 2*int(v.Byte(8))))
	return 9
}

func describeString(v decode.View) (size int) {
	size = max(v.Len()&^1, 2)
	if isLanguageList(v) {
		for at := 2; at < size; at += 2 {
			describeLanguage(v, "usb.wLANGID", at)
		}
	} else if text, _ := ParseString(v.Data()); size > 2 {
		v.Slice(2, size).Word("usb.bString", text, "")
	}
	return size
}

func describeInterface(v decode.View) (size int) {
	v.Count("usb.bInterfaceNumber", 2, 1, "")
	v.Count("usb.bAlternateSetting", 3, 1, "")
	v.Count("usb.bNumEndpoints", 4, 1, "")
	v.Code("usb.bInterfaceClass", 5, 1, interfaceClass(v.Byte(5)))
	v.Code("usb.bInterfaceSubClass", 6, 1, "")
	v.Code("usb.bInterfaceProtocol", 7, 1, dissect.Either(v.Byte(5) == SmartCardClass, Transport(v.Byte(7)).String(), ""))
	v.Count("usb.iInterface", 8, 1, "")
	return 9
}

func describeEndpoint(v decode.View) (size int) {
	e := parseEndpoint(v)
	direction := dissect.Either(e.Address&endpointIn != 0, "IN, to the host", "OUT, from the host")
	address := v.Code("usb.bEndpointAddress", 2, 1, direction)
	address.Bits("usb.endpointDirection", endpointIn, direction)
	address.Bits("usb.endpointNumber", 0x0F, "")
	v.Code("usb.bmAttributes", 3, 1, e.Type.String())
	v.CountLE("usb.wMaxPacketSize", 4, 2, "")
	v.Count("usb.bInterval", 6, 1, "")
	return 7
}
