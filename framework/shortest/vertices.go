package shortest

// vertices gives dense numbers to the ints by which the caller names vertices.
type vertices struct {
	names []int
	table []int32       // 1 + the number of each small name; 0 if it has none
	other map[int]int32 // the same for the names beyond the table
}

// numberVertices numbers the ends of arcs. Small names are numbered in their own
// order, which keeps whatever locality the caller's numbering has.
func numberVertices[W Weight](arcs []Arc[W]) vertices {
	largest := 0
	for _, a := range arcs {
		largest = max(largest, a.From, a.To)
	}
	vs := vertices{table: make([]int32, min(largest, 4*len(arcs))+1), other: map[int]int32{}}
	small := 0
	for _, a := range arcs {
		for _, name := range [...]int{a.From, a.To} {
			if !vs.inTable(name) {
				vs.add(name)
			} else if vs.table[name] == 0 {
				vs.table[name] = 1
				small++
			}
		}
	}
	vs.names = append(make([]int, 0, len(vs.names)+small), vs.names...)
	for name, used := range vs.table {
		if used != 0 {
			vs.table[name] = 0
			vs.add(name)
		}
	}
	return vs
}

func (vs *vertices) inTable(name int) bool { return uint(name) < uint(len(vs.table)) }

// find returns the number of a vertex, or -1.
func (vs *vertices) find(name int) int32 {
	if vs.inTable(name) {
		return vs.table[name] - 1
	}
	return vs.other[name] - 1
}

// add returns the number of a vertex, giving it one if need be.
func (vs *vertices) add(name int) int32 {
	if v := vs.find(name); v >= 0 {
		return v
	}
	vs.names = append(vs.names, name)
	if vs.inTable(name) {
		vs.table[name] = int32(len(vs.names))
	} else {
		vs.other[name] = int32(len(vs.names))
	}
	return int32(len(vs.names) - 1)
}

// truncate forgets all but the first n vertices.
func (vs *vertices) truncate(n int) {
	for _, name := range vs.names[n:] {
		if vs.inTable(name) {
			vs.table[name] = 0
		}
		delete(vs.other, name)
	}
	vs.names = vs.names[:n]
}

// named returns the names of the given vertices.
func (vs *vertices) named(numbers []int32) []int {
	names := make([]int, len(numbers))
	for i, v := range numbers {
		names[i] = vs.names[v]
	}
	return names
}
