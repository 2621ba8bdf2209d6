package ccid

import (
	"math/bits"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const (
	// shortAPDUMessage is a header and the longest short APDU.
	shortAPDUMessage = HeaderSize + 261
	// longestMessage is a header and the longest extended APDU.
	longestMessage = HeaderSize + 65544
	longestIFSD    = 254
)

// CheckDescriptors reports what is wrong with a reader's configuration descriptor, or with a class
// descriptor alone. Hosts ask for a prefix first, so what is missing from one is no fault.
func CheckDescriptors(data []byte, found *decode.Findings) {
	v := detached(data)
	if isClassDescriptor(v, vendorClass) {
		parseClassDescriptor(v).check(BulkTransport, found)
		return
	}
	total := int(v.UintLE(2, 2))
	whole := v.Byte(1) == configurationType && total > 0 && len(data) >= total
	if whole && !checkSizes(v.Slice(0, total), found) {
		return
	}
	for _, i := range ParseConfiguration(data) {
		if !i.IsReader() {
			continue
		}
		if whole {
			i.check(found)
		}
		if i.Reader != nil {
			i.Reader.check(i.Transport(), found)
		}
	}
}

// checkSizes reports whether the descriptors of a configuration fill it exactly.
func checkSizes(v decode.View, found *decode.Findings) bool {
	end := 0
	for d := range descriptors(v) {
		end += int(d.Byte(0))
	}
	if end != v.Len() {
		found.Add("ccid.descriptor", decode.Reader, "wTotalLength is %d, but the descriptors' bLength values add up to %d", v.Len(), end)
	}
	return end == v.Len()
}

func (i *Interface) check(found *decode.Findings) {
	report := func(severity decode.Severity, format string, args ...any) {
		found.AddAs(severity, "ccid.descriptor", decode.Reader, "interface %d "+format, append([]any{i.Number}, args...)...)
	}
	switch {
	case i.Reader == nil && i.Alternate == 0:
		report(decode.Error, "has the smart-card class, but no class descriptor")
	case i.misplaced:
		report(decode.Note, "should have its class descriptor before its endpoints, but has it after one")
	}
	if i.Class != SmartCardClass {
		report(decode.Note, "should have class 0B, but has %02X, so a driver must know the reader by its id", i.Class)
	} else if Transport(i.Protocol) > ICCDVersionB {
		report(decode.Note, "should have bInterfaceProtocol 00 to 02, but has %02X", i.Protocol)
	}
	switch {
	case i.declared != len(i.Endpoints):
		report(decode.Warning, "has bNumEndpoints %d, but %s", i.declared, counted(len(i.Endpoints), "endpoint descriptor"))
	case i.Protocol == byte(BulkTransport) && !(i.hasBulk(endpointIn) && i.hasBulk(0)):
		report(decode.Error, "needs a bulk IN and a bulk OUT endpoint, but has no bulk %s", dissect.Either(i.hasBulk(0), "IN", "OUT"))
	}
}

func (i *Interface) hasBulk(direction byte) bool {
	return slices.ContainsFunc(i.Endpoints, func(e Endpoint) bool {
		return e.Type == BulkEndpoint && e.Address&endpointIn == direction
	})
}

// check makes a note of what shipping readers get wrong and drivers put up with.
func (d *ClassDescriptor) check(transport Transport, found *decode.Findings) {
	if d.size != classDescriptorSize {
		found.Add("ccid.descriptor", decode.Reader, "the class descriptor should have %d bytes, but its bLength is %d", classDescriptorSize, d.size)
		return
	}
	if !d.Whole {
		return
	}
	note := func(odd bool, format string, args ...any) {
		if odd {
			found.AddAs(decode.Note, "ccid.descriptor", decode.Reader, format, args...)
		}
	}
	note(d.descriptorType != classType, "the class descriptor should have type 21, but has %02X, as before the standard", d.descriptorType)
	note(bits.OnesCount32(d.levels) > 1, "dwFeatures should choose one exchange level, but has bits %08X", d.levels)
	note(d.Features&AutoNegotiation != 0 && d.Features&AutoPPS != 0, "dwFeatures should have only one of 40 (negotiates by itself) and 80 (sends the PPS), but has both")
	note(d.Voltages&7 == 0, "bVoltageSupport should offer a voltage, but is %02X", d.Voltages)
	note(d.Protocols&3 == 0, "dwProtocols should offer T=0 or T=1, but is %08X", d.Protocols)
	note(d.DefaultClock > d.MaxClock, "dwDefaultClock, %d kHz, is above dwMaximumClock, %d kHz", d.DefaultClock, d.MaxClock)
	note(d.DataRate > d.MaxDataRate, "dwDataRate, %d bit/s, is above dwMaxDataRate, %d bit/s", d.DataRate, d.MaxDataRate)
	note(d.Protocols&2 != 0 && d.level == TPDULevel && (d.MaxIFSD == 0 || d.MaxIFSD > longestIFSD), "dwMaxIFSD should be 1 to %d for T=1, but is %d", longestIFSD, d.MaxIFSD)
	note(int(d.MaxBusySlots) > int(d.MaxSlotIndex)+1, "bMaxCCIDBusySlots is %d, but the reader has %s", d.MaxBusySlots, counted(int(d.MaxSlotIndex)+1, "slot"))
	// ICCD has no header, and an extended APDU is chained through any size.
	switch size := d.MaxMessageLength; {
	case transport != BulkTransport:
	case size <= HeaderSize:
		found.Add("ccid.descriptor", decode.Reader, "dwMaxCCIDMessageLength should leave room for data after the %d-byte header, but is %d", HeaderSize, size)
	default:
		note(size < shortAPDUMessage && (d.level == TPDULevel || d.level == ShortAPDULevel), "the longest short APDU needs a dwMaxCCIDMessageLength of %d, but it is %d", shortAPDUMessage, size)
		note(size > longestMessage, "dwMaxCCIDMessageLength should be at most %d, but is %d", longestMessage, size)
	}
}
