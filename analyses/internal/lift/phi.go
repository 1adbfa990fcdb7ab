package lift

import (
	"go/token"
	"go/types"
	"reflect"

	"golang.org/x/tools/go/ssa"
)

// go/ssa has no constructor for a φ-node, and keeps three of its fields
// private. They are found by name and type. If a version of go/ssa lacks one,
// long functions go through its own pass, as the others do.
var (
	phiBlock    = findField[*ssa.BasicBlock]("block")
	phiType     = findField[types.Type]("typ")
	phiPos      = findField[token.Pos]("pos")
	canMakePhis = phiBlock != nil && phiType != nil && phiPos != nil
)

// A field is the way to a field of [ssa.Phi] that has the type T.
type field[T any] []int

func findField[T any](name string) field[T] {
	if f, ok := reflect.TypeFor[ssa.Phi]().FieldByName(name); ok && f.Type == reflect.TypeFor[T]() {
		return f.Index
	}
	return nil
}

func (f field[T]) set(phi *ssa.Phi, value T) {
	*(*T)(reflect.ValueOf(phi).Elem().FieldByIndex(f).Addr().UnsafePointer()) = value
}

// newPhi returns a φ-node in b for the variable cell. Its edges are nil.
func newPhi(b *ssa.BasicBlock, cell *ssa.Alloc) *ssa.Phi {
	phi := &ssa.Phi{Comment: cell.Comment, Edges: make([]ssa.Value, len(b.Preds))}
	phiBlock.set(phi, b)
	phiType.set(phi, typeOf(cell))
	phiPos.set(phi, cell.Pos())
	return phi
}

func typeOf(cell *ssa.Alloc) types.Type { return cell.Type().Underlying().(*types.Pointer).Elem() }
