package gemcore

import "cmp"

// cardType selects the driver behind a card interface. The zero value is an unknown type,
// and is decoded as the default one, a microprocessor card.
type cardType uint8

const (
	interpretedCard       cardType = 0x01
	standardCard          cardType = 0x02
	gpm256                cardType = 0x03
	gpm416                cardType = 0x04
	gfm2k                 cardType = 0x06
	gpm103                cardType = 0x07
	gpm8k                 cardType = 0x08
	gpm2k                 cardType = 0x09
	gpm276                cardType = 0x0D
	gpm271                cardType = 0x0E
	gam226                cardType = 0x0F
	doubleSpeedCard       cardType = 0x12
	transparentCard       cardType = 0xEF
	doubleTransparentCard cardType = 0xFF
)

var cardTypeNames = [256]string{
	interpretedCard:       "memory card driven by 8051 programs",
	standardCard:          "microprocessor card at 3.6864 MHz",
	gpm256:                "GPM256 memory card",
	gpm416:                "GPM416/GPM896 memory card",
	gfm2k:                 "GFM2K/GFM4K memory card",
	gpm103:                "GPM103 memory card",
	gpm8k:                 "GPM8K (SLE4418/4428) memory card",
	gpm2k:                 "GPM2K (SLE4432/4442) memory card",
	gpm276:                "GPM276/GAM275 memory card",
	gpm271:                "GPM271/GAM273 memory card",
	gam226:                "GAM226/GAM326 memory card",
	doubleSpeedCard:       "microprocessor card at 7.3728 MHz",
	transparentCard:       "transparent mode at 3.6864 MHz",
	doubleTransparentCard: "transparent mode at 7.3728 MHz",
}

func (t cardType) name() string { return cmp.Or(cardTypeNames[t], "unknown card type") }

func (t cardType) memory() bool { return t == interpretedCard || gpm256 <= t && t <= gam226 }

func (t cardType) transparent() bool { return t == transparentCard || t == doubleTransparentCard }

// managed returns the type with the same clock in which the reader runs the card's protocol.
// A card stays powered across a change between the two.
func (t cardType) managed() cardType {
	switch t {
	case transparentCard:
		return standardCard
	case doubleTransparentCard:
		return doubleSpeedCard
	}
	return t
}
