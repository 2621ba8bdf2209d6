package cardapp

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// addressing is how a command names the file or data object that it works on.
type addressing uint8

const (
	// byParameters is for a command whose P1 and P2 its row describes.
	byParameters addressing = iota
	selecting
	// byOffset has an offset in P1 and P2, or a short identifier in P1 (ISO/IEC 7816-4:2005 clause 7.2.2).
	byOffset
	// byBufferOffset has an offset in all 16 bits of P1 and P2, and says in its data what to read.
	byBufferOffset
	// byRecord has a record in P1, and a short identifier and a mode in P2 (clause 7.3.2).
	byRecord
	// byTag has a tag in P1 and P2 (clause 7.4.1).
	byTag
	// byTagList opens its data with a list of one tag, as PIV does.
	byTagList
)

// Values of P1 in SELECT.
const (
	selectByID     = 0x00
	selectChildDF  = 0x01
	selectEF       = 0x02
	selectParent   = 0x03
	selectByName   = 0x04
	selectFromMF   = 0x08
	selectFromHere = 0x09
)

const (
	tagList = 0x5C
	// hasShortIdentifier is the bit of P1 that takes it out of the offset.
	hasShortIdentifier = 0x80
)

// address notes in the Context what the command works on.
func (c *Context) address(how addressing, command []byte) {
	switch how {
	case selecting:
		c.addressSelection(c.plainData(command))
	case byOffset, byRecord:
		c.addressFile(c.shortIdentifier(how))
	case byTag:
		c.addressObject(iso7816.Tag(c.p1p2()))
	case byTagList:
		if list, ok := iso7816.NextTLV(c.plainData(command), 0); ok && list.Tag == tagList && list.State == iso7816.Whole {
			if tag, size := iso7816.ReadTag(list.Value); size == list.Length {
				c.addressObject(tag)
			}
		}
	}
}

// plainData returns the command's data, or nil if secure messaging has changed it.
func (c *Context) plainData(command []byte) []byte {
	if c.protection() != iso7816.NoSM {
		return nil
	}
	return iso7816.ParseCommand(command).Data
}

func (c *Context) addressSelection(data []byte) {
	// Only a UICC has a path through 7FFF.
	if c.app == noApp && c.p1 == selectFromMF && (path{}).follow(data).df == currentADF {
		c.app = findApp(func(a *application) bool { return a == &uicc })
		c.findInstruction()
	}
	switch {
	case c.p1 == selectByName:
		c.app, c.path = appNamed(data), path{df: currentADF}
		c.findInstruction()
	case c.protection() != iso7816.NoSM:
		c.path = path{}
	case c.p1 == selectParent:
		c.path = c.path.parent()
	case c.p1 == selectFromMF, c.p1 == selectByID && len(data) == 0:
		c.path = path{df: masterFile}.follow(data)
	case c.p1 <= selectEF, c.p1 == selectFromHere:
		c.path = c.path.follow(data)
	default:
		c.path = path{}
	}
}

// shortIdentifier returns the short EF identifier in the header, or 0 for the current file.
func (c *Context) shortIdentifier(how addressing) byte {
	switch {
	// GSM 11.11 has none, and gives the offset all 16 bits.
	case c.class == gsmClass, how == byBufferOffset:
		return 0
	case how == byRecord:
		return c.p2 >> 3
	case c.p1&hasShortIdentifier != 0:
		return c.p1 & 0x1F
	}
	return 0
}

func (c *Context) offset(how addressing) int {
	if c.shortIdentifier(how) != 0 {
		return int(c.p2)
	}
	return int(c.p1p2())
}

func (c *Context) addressFile(sfi byte) {
	app, directory := c.application(), c.path.directory()
	if sfi != 0 {
		c.path.ef = 0
	}
	var secret bool
	if f := app.findFile(func(f *file) bool {
		return f.parent == directory && (f.id == c.path.ef || sfi != 0 && f.sfi == sfi)
	}); f != nil {
		c.path.ef, secret = f.id, f.secret
	} else {
		secret = mayBeSecretSIMFile(c.path, sfi, app.files != nil)
	}
	if secret {
		c.flags |= secretContent
	}
}

func (c *Context) addressObject(tag iso7816.Tag) {
	c.object = tag
	if slices.Contains(c.application().secretObjects, tag) {
		c.flags |= secretContent
	}
}
