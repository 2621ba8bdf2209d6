// Package ccidlayer makes a CCID bulk message a gopacket layer.
//
// A layer is one message alone, without the USB or serial framing around it. Pairing, APDUs and
// findings take the whole conversation: for those, give the packets to
// [github.com/ccidscope/ccidscope/capture/pcapfile.NewPacketSource].
//
// A message may carry a PIN or a key, and nothing here is masked. The String methods of a [Layer]
// and of its packet print no byte of abData. Packet.Dump, gopacket.LayerGoString and the %#v verb
// print it all.
package ccidlayer

import (
	"errors"
	"fmt"

	"github.com/google/gopacket"

	"github.com/ccidscope/ccidscope/decode/ccid"
)

// LayerType is the type of a [Layer], and its decoder for gopacket.NewPacket. Its number, 0xCC1D, is
// among those that gopacket leaves to applications.
var LayerType = gopacket.RegisterLayerType(0xCC1D, gopacket.LayerTypeMetadata{Name: "CCID", Decoder: gopacket.DecodeFunc(decodePacket)})

var (
	errNotBulk     = errors.New("not a CCID command or answer")
	errShortHeader = errors.New("CCID message ends inside its header")
)

// Layer is a CCID command or answer, as a gopacket.Layer and a gopacket.DecodingLayer.
// It aliases the bytes that it was decoded from.
type Layer struct{ ccid.Message }

// DecodeFromBytes reads the message at the start of data, without allocating. It fails on a cut header
// and on any other message type, the interrupt messages included. If abData is cut, the layer has what
// there is. Either cut is reported to feedback.
func (l *Layer) DecodeFromBytes(data []byte, feedback gopacket.DecodeFeedback) error {
	if len(data) > 0 {
		if t := ccid.Type(data[0]); !t.IsCommand() && !t.IsAnswer() {
			return errNotBulk
		}
	}
	if !l.Parse(data) {
		feedback.SetTruncated()
		return errShortHeader
	}
	if !l.Whole() {
		feedback.SetTruncated()
	}
	return nil
}

func decodePacket(data []byte, packet gopacket.PacketBuilder) error {
	l := new(Layer)
	if err := l.DecodeFromBytes(data, packet); err != nil {
		return err
	}
	packet.AddLayer(l)
	return packet.NextDecoder(l.NextLayerType())
}

// LayerType returns [LayerType].
func (l *Layer) LayerType() gopacket.LayerType { return LayerType }

// CanDecode returns [LayerType].
func (l *Layer) CanDecode() gopacket.LayerClass { return LayerType }

// NextLayerType returns gopacket.LayerTypePayload: one message does not tell what its abData is.
func (l *Layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypePayload }

// LayerContents returns the header.
func (l *Layer) LayerContents() []byte { return l.Raw[:min(len(l.Raw), ccid.HeaderSize)] }

// LayerPayload returns abData, without any bytes beyond dwLength.
func (l *Layer) LayerPayload() []byte { return l.Data }

// String describes the header alone. Without it, gopacket would print a short abData, which may be a PIN.
func (l Layer) String() string {
	return fmt.Sprintf("%v, bSlot %d, bSeq %d, dwLength %d", l.Type, l.Slot, l.Seq, l.Length)
}
