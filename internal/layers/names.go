package layers

import (
	"fmt"
	"sync"

	"github.com/ccidscope/ccidscope/decode/ccid"
)

var (
	bodyNames = [...]string{
		CCIDBody: "ccid", InterruptBody: "ccid", RequestBody: "ccid", DescriptorBody: "usb", GemCoreBody: "gemcore", ControlBody: "pcsc",
	}
	contentNames = [...]string{ATRContent: "atr", PPSContent: "pps", BlockContent: "t1", APDUContent: "apdu", CharacterContent: "t0"}
)

// Proto names the protocol of a message's bytes.
func (r *Row) Proto() string {
	switch {
	case r.IsSerialSignal():
		return "serial"
	case r.Framing == GBPFraming:
		return "gbp"
	case r.Framing == TLP224Framing:
		return "tlp224"
	case r.Body != NoBody:
		return r.bodyName()
	case r.Kind == USBStatus:
		return "usb"
	}
	return r.contentName()
}

// Layer names the innermost protocol that the summary speaks of.
func (r *Row) Layer() string {
	switch {
	case r.Kind == Echo || r.Kind == Noise || r.Kind == Note || r.Kind == Secure:
		return r.Kind.String()
	case r.showsContent():
		return r.contentName()
	case r.Body != NoBody:
		return r.bodyName()
	}
	return r.Proto()
}

func (r *Row) bodyName() string {
	if r.Body == RequestBody && !r.IsCCID() {
		return "iccd"
	}
	return bodyNames[r.Body]
}

func (r *Row) contentName() string {
	if r.Content == CharacterContent && r.Protocol == T1 {
		return "t1"
	}
	return contentNames[r.Content]
}

// Name returns what an exchange is, without its parameters. For other events it is the kind.
func (r *Row) Name() string {
	if !r.Kind.IsExchange() {
		return r.Kind.String()
	}
	command := r.Command(r.Bytes).Data
	switch {
	case r.Kind == ATR:
		return "ATR"
	case r.Kind == PPS:
		return "PPS"
	case r.Body == GemCoreBody:
		return r.Call.Name()
	case r.Content == APDUContent && r.App.Name() != "":
		return r.App.Name()
	case r.Content == APDUContent && len(command) > 1:
		return instructionNames()[command[1]]
	case r.Kind != ReaderCommand:
		return r.Kind.String()
	case r.Body == RequestBody:
		return ccid.RequestKind(command[1]).String()
	case r.Body == ControlBody:
		return "SCardControl"
	}
	kind := ccid.Type(command[0])
	if kind == ccid.Escape {
		if name := r.Vendor.Escape(command[ccid.HeaderSize:]).Name; name != "" {
			return "Escape " + name
		}
	}
	return kind.String()
}

// instructionNames spare Name an allocation for each unknown instruction.
var instructionNames = sync.OnceValue(func() *[256]string {
	var names [256]string
	for ins := range names {
		names[ins] = fmt.Sprintf("INS %02X", ins)
	}
	return &names
})
