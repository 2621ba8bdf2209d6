package ccidlayer_test

import (
	"fmt"
	"log"

	"github.com/google/gopacket"

	"github.com/ccidscope/ccidscope/capture/ccidlayer"
)

// Decode the data of one bulk transfer as a packet.
func Example() {
	transfer := []byte{0x6F, 5, 0, 0, 0, 0, 7, 0, 0, 0, 0x00, 0x84, 0x00, 0x00, 0x08}
	packet := gopacket.NewPacket(transfer, ccidlayer.LayerType, gopacket.Default)
	if message, ok := packet.Layer(ccidlayer.LayerType).(*ccidlayer.Layer); ok {
		fmt.Println(message)
		fmt.Printf("% X\n", message.LayerPayload())
	}
	// Output:
	// XfrBlock, bSlot 0, bSeq 7, dwLength 5
	// 00 84 00 00 08
}

// Decode transfer after transfer into one layer, without allocating.
func ExampleLayer() {
	var message ccidlayer.Layer
	parser := gopacket.NewDecodingLayerParser(ccidlayer.LayerType, &message, new(gopacket.Payload))
	var decoded []gopacket.LayerType
	for _, transfer := range [][]byte{
		{0x65, 0, 0, 0, 0, 0, 8, 0, 0, 0},
		{0x81, 0, 0, 0, 0, 0, 8, 2, 0, 0},
	} {
		if err := parser.DecodeLayers(transfer, &decoded); err != nil {
			log.Fatal(err)
		}
		fmt.Println(message.Type.Direction(), message.Type)
		if message.Type.IsAnswer() {
			fmt.Println(message.Card())
		}
	}
	// Output:
	// host GetSlotStatus
	// reader SlotStatus
	// no card
}
