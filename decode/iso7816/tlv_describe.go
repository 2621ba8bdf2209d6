package iso7816

import "github.com/ccidscope/ccidscope/decode"

// Layout says what the value of a data object holds.
type Layout uint8

const (
	// ByTag is data objects if the tag is constructed, and plain bytes if not.
	ByTag Layout = iota
	// Opaque is plain bytes, whatever the tag says.
	Opaque
	// Nested is data objects, whatever the tag says.
	Nested
	// ASCII is text.
	ASCII
	// Integer is a big-endian number.
	Integer
	// TagList is tags without lengths or values.
	TagList
	// HeaderList is tags and lengths without values, as in an EMV data object list.
	HeaderList
)

// TagInfo names a data object.
type TagInfo struct {
	// Parent is the template in which the tag has this meaning, or 0 for anywhere.
	Parent, Tag Tag
	Name        string
	Layout      Layout
	// Detail, if set, adds fields under a whole value.
	Detail func(value decode.View)
}

// Nests reports whether the value is more data objects.
func (i TagInfo) Nests() bool { return i.Layout == Nested || i.Layout == ByTag && i.Tag.Constructed() }

// Dictionary is an application's names for data objects. The nil Dictionary has those of ISO/IEC 7816 alone.
type Dictionary struct {
	// Tags are searched in order.
	Tags []TagInfo
	// Base is searched next, and the interindustry tags last.
	Base *Dictionary
}

// Lookup returns what is known of a tag within a parent, which is 0 at the top. The Name of an unknown tag is "".
func (d *Dictionary) Lookup(parent, tag Tag) TagInfo {
	for ; d != nil; d = d.Base {
		if info := d.find(parent, tag); info != nil {
			return *info
		}
	}
	// A file control information template holds what the other two do (ISO/IEC 7816-4:2005 clause 5.3.3).
	if parent == tagFCI {
		parent = tagFCP
	}
	if info := interindustry.find(parent, tag); info != nil {
		return *info
	}
	return TagInfo{Tag: tag}
}

func (d *Dictionary) find(parent, tag Tag) *TagInfo {
	for i := range d.Tags {
		if info := &d.Tags[i]; info.Tag == tag && (info.Parent == 0 || info.Parent == parent) {
			return info
		}
	}
	return nil
}

// Describe adds a "tlv" group for each object in the view, which is the value of parent, or of
// nothing if that is 0. The last object may be cut short.
func (d *Dictionary) Describe(v decode.View, parent Tag) { d.describeObjects(v, parent, 0) }

// DescribeValue adds what the dictionary knows of a primitive value that travels without its tag and length.
func (d *Dictionary) DescribeValue(value decode.View, tag Tag) {
	d.describeValue(value, d.Lookup(0, tag))
}

func (d *Dictionary) describeObjects(v decode.View, parent Tag, depth int) {
	end := 0
	for o := range Objects(v.Data()) {
		v.Octets("tlv.padding", end, o.Offset-end, "")
		if o.State == HeaderCut || o.State == BadHeader {
			v.Rest("tlv.rest", o.Offset, choose(o.State == HeaderCut, "ends within a tag or length", "not a valid tag and length"))
			return
		}
		d.describeObject(v.Slice(o.Offset, o.End()), o, parent, depth)
		end = o.End()
	}
	v.Rest("tlv.padding", end, "")
}

func (d *Dictionary) describeObject(v decode.View, o TLV, parent Tag, depth int) {
	info := d.Lookup(parent, o.Tag)
	tagSize, headerSize := o.Tag.Size(), o.ValueOffset-o.Offset
	v = v.Group("tlv", info.Name)
	v.Code("tlv.tag", 0, tagSize, "")
	v.Slice(tagSize, headerSize).Number("tlv.length", uint64(o.Length), choose(o.State == Whole, "", "more than there is here"))
	switch {
	case info.Nests() && depth == MaxTLVDepth:
		v.Rest("tlv.value", headerSize, "nested too deep to follow")
	case info.Nests() && (IsTLV(o.Value) || o.State == ValueCut):
		d.describeObjects(v.From(headerSize), o.Tag, depth+1)
	case o.State == Whole:
		d.describeValue(v.Rest("tlv.value", headerSize, ""), info)
	default:
		v.Rest("tlv.value", headerSize, "")
	}
}

// describeValue puts all that it works out in fields of their own, which the view masks with their bytes.
func (d *Dictionary) describeValue(v decode.View, info TagInfo) {
	if v.Len() == 0 {
		return
	}
	switch info.Layout {
	case ASCII:
		v.Text("tlv.text", 0, v.Len(), "")
	case Integer:
		if v.Len() <= 8 {
			v.Count("tlv.number", 0, v.Len(), "")
		}
	case TagList, HeaderList:
		d.describeList(v, info)
	}
	if info.Detail != nil {
		info.Detail(v)
	}
}

func (d *Dictionary) describeList(v decode.View, list TagInfo) {
	for v.Len() > 0 {
		tag, size := ReadTag(v.Data())
		if size == 0 {
			return
		}
		v.Code("tlv.listed", 0, size, d.Lookup(list.Tag, tag).Name)
		if v = v.From(size); list.Layout == HeaderList && v.Len() > 0 {
			length, size, state := readLength(v.Data())
			if state != Whole {
				return
			}
			v.Slice(0, size).Number("tlv.listedLength", uint64(length), "")
			v = v.From(size)
		}
	}
}
