/-! A claim follows if its slack is a sum of parts that are not negative. `sound` reduces that identity to
arithmetic on polynomials with rational coefficients, which the kernel runs. -/
set_option linter.unusedSectionVars false
export Lean.Grind.Field.NormNum (ofRat ofRat_add ofRat_sub ofRat_neg ofRat_mul ofRat_inv ofNat_eq intCast_eq)
section
variable {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼]

/-! ### Polynomials -/

/-- `step a b` is `a + x * b`, where `x` is the first variable and `a` holds only the later ones. -/
inductive Poly | const (c : Rat) | step (a b : Poly)

def q (top : Int) (bottom : Nat) : Poly := .const (mkRat top bottom)
def O : Poly := .const 0
def I : Poly := .const 1
def later {α : Sort _} (ρ : Nat → α) : Nat → α := fun i => ρ (i + 1)

namespace Poly
def eval : Poly → (Nat → 𝕜) → 𝕜
  | const c, _ => ofRat c
  | step a b, ρ => a.eval (later ρ) + ρ 0 * b.eval ρ

/-- Only the first test is cheap. -/
noncomputable def isO (p : Poly) : Bool := p.rec (fun c => c.num.rec (Nat.beq 0) fun _ => false) fun _ _ _ _ => false
noncomputable def isZero (p : Poly) : Bool := p.rec (fun c => (const c).isO) fun _ _ a b => a && b
noncomputable def isI (c : Rat) : Bool := c.num.rec (fun n => Nat.beq n 1 && Nat.beq c.den 1) fun _ => false

-- The kernel runs recursors several times faster than definitions by cases.
noncomputable def shift (c : Rat) (p : Poly) : Poly := p.rec (fun d => const (c + d)) fun _ b a _ => step a b
noncomputable def add (p : Poly) : Poly → Poly :=
  p.rec (fun c r => (const c).isO.rec (r.isO.rec (shift c r) (const c)) r)
    fun a b addA addB r => r.rec (fun d => (const d).isO.rec (shift d (step a b)) (step a b))
      fun c d _ _ => step (addA c) (addB d)
noncomputable def scale (c : Rat) (p : Poly) : Poly :=
  p.rec (fun d => (const d).isO.rec (const (c * d)) O) fun _ _ a b => step a b
noncomputable def mulLater (times : Poly → Poly) (p : Poly) : Poly :=
  p.rec (fun d => (const d).isO.rec (step (times (const d)) O) O) fun a _ _ b => step (times a) b
noncomputable def mul (p : Poly) : Poly → Poly :=
  p.rec (fun c r => (const c).isO.rec ((isI c).rec (scale c r) r) O)
    fun _ b mulA mulB r => r.isO.rec (b.isO.rec ((mulLater mulA r).add (step O (mulB r))) (mulLater mulA r)) O
noncomputable def neg (p : Poly) : Poly := scale (-1) p
noncomputable def pow (p : Poly) (n : Nat) : Poly := n.rec I fun _ r => p.mul r
noncomputable def var (i : Nat) : Poly := i.rec (step O I) fun _ r => step r O
noncomputable def same (p r : Poly) : Bool := (p.add r.neg).isZero

theorem ofRat_zero : (ofRat 0 : 𝕜) = 0 := (ofNat_eq 0).symm
theorem ofRat_one : (ofRat 1 : 𝕜) = 1 := (ofNat_eq 1).symm
@[simp] theorem eval_O (ρ : Nat → 𝕜) : O.eval ρ = 0 := ofRat_zero
@[simp] theorem eval_I (ρ : Nat → 𝕜) : I.eval ρ = 1 := ofRat_one

theorem eval_isO {p : Poly} (h : p.isO = true) (ρ : Nat → 𝕜) : p.eval ρ = 0 := by
  match p, h with
  | const ⟨.ofNat n, _, _, _⟩, h =>
    obtain rfl : 0 = n := Nat.eq_of_beq_eq_true h
    exact (congrArg ofRat (Rat.num_eq_zero.mp rfl)).trans ofRat_zero

theorem eq_one {c : Rat} (h : isI c = true) : c = 1 := by
  match c, h with
  | ⟨.ofNat n, d, _, _⟩, h =>
    have ⟨top, bottom⟩ := Bool.and_eq_true_iff.mp h
    exact Rat.ext (congrArg Int.ofNat (Nat.eq_of_beq_eq_true top)) (Nat.eq_of_beq_eq_true bottom)

theorem eval_isZero {p : Poly} (h : p.isZero = true) (ρ : Nat → 𝕜) : p.eval ρ = 0 := by
  induction p generalizing ρ with
  | const c => exact eval_isO (p := const c) h ρ
  | step a b ha hb =>
    have ⟨x, y⟩ := Bool.and_eq_true_iff.mp h
    rw [eval, ha x, hb y, Lean.Grind.Semiring.mul_zero, Lean.Grind.Semiring.add_zero]

theorem eval_cases {test : Bool} {no yes : Poly} {ρ : Nat → 𝕜} {x : 𝕜}
    (hn : no.eval ρ = x) (hy : test = true → yes.eval ρ = x) : (test.rec no yes : Poly).eval ρ = x := by
  cases test; exact hn; exact hy rfl

theorem eval_shift (c : Rat) (p : Poly) (ρ : Nat → 𝕜) : (shift c p).eval ρ = (const c).eval ρ + p.eval ρ := by
  induction p generalizing ρ with
  | const d => exact ofRat_add c d
  | step a b ha _ => exact (congrArg (· + _) (ha _)).trans (Lean.Grind.Semiring.add_assoc ..)

@[simp] theorem eval_add (p r : Poly) (ρ : Nat → 𝕜) : (p.add r).eval ρ = p.eval ρ + r.eval ρ := by
  induction p generalizing r ρ with
  | const c =>
    refine eval_cases (eval_cases (eval_shift ..) fun h => ?_) fun h => ?_
    · rw [eval_isO h, Lean.Grind.Semiring.add_zero]
    · rw [eval_isO h, Lean.Grind.AddCommMonoid.zero_add]
  | step a b ha hb =>
    cases r with
    | const d => exact eval_cases ((eval_shift ..).trans (Lean.Grind.Semiring.add_comm ..)) fun h => by rw [eval_isO h, Lean.Grind.Semiring.add_zero]
    | step c d => show (step (a.add c) (b.add d)).eval ρ = _; simp only [eval, ha, hb]; grobner

theorem eval_scale (c : Rat) (p : Poly) (ρ : Nat → 𝕜) : (scale c p).eval ρ = ofRat c * p.eval ρ := by
  induction p generalizing ρ with
  | const d => exact eval_cases (ofRat_mul c d) fun h => by rw [eval_isO h, eval_O, Lean.Grind.Semiring.mul_zero]
  | step a b ha hb => show (step (scale c a) (scale c b)).eval ρ = _; simp only [eval, ha, hb]; grobner

theorem eval_mulLater {times : Poly → Poly} {ρ : Nat → 𝕜} {x : 𝕜}
    (h : ∀ r, (times r).eval (later ρ) = x * r.eval (later ρ)) (p : Poly) : (mulLater times p).eval ρ = x * p.eval ρ := by
  induction p with
  | const d =>
    refine eval_cases ?_ fun h => by rw [eval_isO h, eval_O, Lean.Grind.Semiring.mul_zero]
    rw [eval.eq_2, h, eval_O, Lean.Grind.Semiring.mul_zero, Lean.Grind.Semiring.add_zero]; rfl
  | step a b _ hb => show (step (times a) (mulLater times b)).eval ρ = _; simp only [eval, h, hb]; grobner

@[simp] theorem eval_mul (p r : Poly) (ρ : Nat → 𝕜) : (p.mul r).eval ρ = p.eval ρ * r.eval ρ := by
  induction p generalizing r ρ with
  | const c =>
    refine eval_cases (eval_cases (eval_scale ..) fun h => ?_) fun h => by rw [eval_isO h, eval_O, Lean.Grind.Semiring.zero_mul]
    rw [eq_one h, eval, ofRat_one, Lean.Grind.Semiring.one_mul]
  | step a b ha hb =>
    have first := eval_mulLater (times := a.mul) (fun r => ha r (later ρ)) r
    refine eval_cases (eval_cases ?_ fun h => first.trans ?_) fun h => by rw [eval_isO h, eval_O, Lean.Grind.Semiring.mul_zero]
    · show ((mulLater a.mul r).add (step O (b.mul r))).eval ρ = _
      simp only [eval_add, first, eval, eval_O, hb]; grobner
    · rw [eval, eval_isO h, Lean.Grind.Semiring.mul_zero, Lean.Grind.Semiring.add_zero]

@[simp] theorem eval_neg (p : Poly) (ρ : Nat → 𝕜) : p.neg.eval ρ = -p.eval ρ := by
  rw [neg, eval_scale, ofRat_neg, ofRat_one, Lean.Grind.Ring.neg_mul, Lean.Grind.Semiring.one_mul]

@[simp] theorem eval_pow (p : Poly) (n : Nat) (ρ : Nat → 𝕜) : (p.pow n).eval ρ = p.eval ρ ^ n := by
  induction n with
  | zero => exact (eval_I ρ).trans (Lean.Grind.Semiring.pow_zero _).symm
  | succ n h => rw [Lean.Grind.Semiring.pow_succ, ← h, Lean.Grind.CommSemiring.mul_comm]; exact eval_mul ..

@[simp] theorem eval_var (i : Nat) (ρ : Nat → 𝕜) : (var i).eval ρ = ρ i := by
  induction i generalizing ρ with
  | zero => show (step O I).eval ρ = _; rw [eval, eval_O, eval_I, Lean.Grind.Semiring.mul_one, Lean.Grind.AddCommMonoid.zero_add]
  | succ i h => show (step (var i) O).eval ρ = _; rw [eval, h, eval_O, Lean.Grind.Semiring.mul_zero, Lean.Grind.Semiring.add_zero]; rfl

theorem eval_same {p r : Poly} (h : p.same r = true) (ρ : Nat → 𝕜) : p.eval ρ = r.eval ρ := by
  have := eval_isZero h ρ
  rw [eval_add, eval_neg, ← Lean.Grind.Ring.sub_eq_add_neg] at this
  exact Lean.Grind.AddCommGroup.sub_eq_zero_iff.mp this
end Poly

/-! ### Linear and quadratic forms, as rows and triangles of coefficients -/

noncomputable def zip {α : Type} (add : α → α → α) (xs : List α) : List α → List α :=
  xs.rec id fun x xs rest ys => ys.rec (x :: xs) fun y ys _ => add x y :: rest ys
noncomputable def every {α : Type} (test : α → Bool) (xs : List α) : Bool := xs.rec true fun x _ rest => test x && rest
noncomputable def times (c : Poly) (xs : List Poly) : List Poly := c.isO.rec (xs.rec [] fun x _ rest => x.mul c :: rest) []
noncomputable def single (c : Poly) (i : Nat) : List Poly := i.rec [c] fun _ rest => O :: rest
noncomputable def outer (xs : List Poly) : List Poly → List (List Poly) :=
  xs.rec (fun _ => []) fun x xs rest ys =>
    ys.rec [] fun y ys _ => zip Poly.add (times x (y :: ys)) (O :: times y xs) :: rest ys

def row (ρ : Nat → 𝕜) : List Poly → (Nat → 𝕜) → 𝕜
  | [], _ => 0
  | c :: cs, g => c.eval ρ * g 0 + row ρ cs (later g)

def triangle (ρ : Nat → 𝕜) : List (List Poly) → (Nat → Nat → 𝕜) → 𝕜
  | [], _ => 0
  | r :: rs, g => row ρ r (g 0) + triangle ρ rs fun i => later (g (i + 1))

section
variable (ρ : Nat → 𝕜)

theorem row_zip (xs ys : List Poly) (g : Nat → 𝕜) : row ρ (zip Poly.add xs ys) g = row ρ xs g + row ρ ys g := by
  induction xs generalizing ys g with
  | nil => exact (Lean.Grind.AddCommMonoid.zero_add _).symm
  | cons x xs h =>
    cases ys with
    | nil => exact (Lean.Grind.Semiring.add_zero _).symm
    | cons y ys => show row ρ (x.add y :: zip Poly.add xs ys) g = _; simp only [row, h, Poly.eval_add]; grobner

theorem row_times (c : Poly) (xs : List Poly) (g : Nat → 𝕜) : row ρ (times c xs) g = c.eval ρ * row ρ xs g := by
  unfold times
  cases h : c.isO with
  | true => rw [Poly.eval_isO h, Lean.Grind.Semiring.zero_mul]; rfl
  | false =>
    induction xs generalizing g with
    | nil => exact (Lean.Grind.Semiring.mul_zero _).symm
    | cons x xs h => simp only [row, Poly.eval_mul] at h ⊢; rw [h]; grobner

theorem row_single (c : Poly) (i : Nat) (g : Nat → 𝕜) : row ρ (single c i) g = c.eval ρ * g i := by
  induction i generalizing g with
  | zero => exact Lean.Grind.Semiring.add_zero _
  | succ i h => show row ρ (O :: single c i) g = _; rw [row, h, Poly.eval_O, Lean.Grind.Semiring.zero_mul, Lean.Grind.AddCommMonoid.zero_add]; rfl

theorem row_linear (xs : List Poly) (c : 𝕜) (g h : Nat → 𝕜) :
    row ρ xs (fun i => c * g i + h i) = c * row ρ xs g + row ρ xs h := by
  induction xs generalizing g h with
  | nil => simp only [row]; grobner
  | cons x xs ih => have := ih (later g) (later h); unfold later at this; simp only [row]; unfold later; grobner

theorem row_null (xs : List Poly) : row ρ xs (fun _ => 0) = 0 := by
  induction xs with
  | nil => rfl
  | cons x xs h => rw [row, Lean.Grind.Semiring.mul_zero, Lean.Grind.AddCommMonoid.zero_add]; exact h

/-- Each polynomial that passes the test is zero at these values. The test may know equations between them. -/
def Vanishing (test : Poly → Bool) : Prop := ∀ r, test r = true → r.eval ρ = 0

theorem Vanishing.same {ρ : Nat → 𝕜} {test : Poly → Bool} (z : Vanishing ρ test) {a b : Poly} (h : test (a.add b.neg) = true) :
    a.eval ρ = b.eval ρ := by
  have := z _ h
  rw [Poly.eval_add, Poly.eval_neg, ← Lean.Grind.Ring.sub_eq_add_neg] at this
  exact Lean.Grind.AddCommGroup.sub_eq_zero_iff.mp this

theorem row_zero {test : Poly → Bool} (z : Vanishing ρ test) {xs : List Poly} (h : every test xs = true) (g : Nat → 𝕜) : row ρ xs g = 0 := by
  induction xs generalizing g with
  | nil => rfl
  | cons x xs ih =>
    have ⟨a, b⟩ := Bool.and_eq_true_iff.mp h
    rw [row, ih b, z _ a, Lean.Grind.Semiring.zero_mul, Lean.Grind.Semiring.add_zero]

theorem triangle_zip (xs ys : List (List Poly)) (g : Nat → Nat → 𝕜) :
    triangle ρ (zip (zip Poly.add) xs ys) g = triangle ρ xs g + triangle ρ ys g := by
  induction xs generalizing ys g with
  | nil => exact (Lean.Grind.AddCommMonoid.zero_add _).symm
  | cons x xs h =>
    cases ys with
    | nil => exact (Lean.Grind.Semiring.add_zero _).symm
    | cons y ys =>
      show triangle ρ (zip Poly.add x y :: zip (zip Poly.add) xs ys) g = _
      simp only [triangle, h, row_zip]; grobner

theorem triangle_zero {test : Poly → Bool} (z : Vanishing ρ test) {xs : List (List Poly)} (h : every (every test) xs = true)
    (g : Nat → Nat → 𝕜) : triangle ρ xs g = 0 := by
  induction xs generalizing g with
  | nil => rfl
  | cons x xs ih =>
    have ⟨a, b⟩ := Bool.and_eq_true_iff.mp h
    rw [triangle, ih b, row_zero ρ z a, Lean.Grind.Semiring.add_zero]

theorem triangle_outer (xs ys : List Poly) (g : Nat → Nat → 𝕜) (symmetric : ∀ i j, g i j = g j i) :
    triangle ρ (outer xs ys) g = row ρ xs fun i => row ρ ys (g i) := by
  induction xs generalizing ys g with
  | nil => rfl
  | cons x xs h =>
    cases ys with
    | nil => exact (row_null ρ _).symm
    | cons y ys =>
      show triangle ρ (zip Poly.add (times x (y :: ys)) (O :: times y xs) :: outer xs ys) g
        = x.eval ρ * row ρ (y :: ys) (g 0) + row ρ xs fun i => y.eval ρ * g (i + 1) 0 + row ρ ys (later (g (i + 1)))
      have mirror : (fun i => g (i + 1) 0) = later (g 0) := funext fun i => symmetric _ _
      rw [triangle, h ys (fun i => later (g (i + 1))) fun i j => symmetric _ _, row_linear, mirror, row_zip, row_times, row.eq_2 ρ _ O, row_times, Poly.eval_O]
      grobner
end

/-! ### Inner products -/

theorem zero_inner (w : 𝔼) : ⟪(0 : 𝔼), w⟫ = 0 := by
  have := InnerSpace.add_inner (0 : 𝔼) 0 w
  rw [Lean.Grind.AddCommMonoid.add_zero] at this; grobner

theorem sub_inner (x y w : 𝔼) : ⟪x - y, w⟫ = ⟪x, w⟫ - ⟪y, w⟫ := by
  have := InnerSpace.add_inner (x - y) y w
  rw [Lean.Grind.AddCommGroup.sub_add_cancel] at this; grobner

theorem eq_of_close {x y : 𝔼} (h : ‖x - y‖² ≤ 0) : x = y :=
  Lean.Grind.AddCommGroup.sub_eq_zero_iff.mp (InnerSpace.inner_definite _ (Std.le_antisymm h (InnerSpace.inner_nonneg _)))

theorem oneBlock : Blocks 1 fun l (x : 𝔼) => if l = 1 then x else 0 where
  add l x y := by split; rfl; exact (Lean.Grind.AddCommMonoid.add_zero _).symm
  scale l c x := by
    split; rfl
    exact (InnerSpace.inner_definite _ (by rw [InnerSpace.scale_inner, zero_inner, Lean.Grind.Semiring.mul_zero])).symm
  twice l m x := by by_cases a : l = 1 <;> by_cases b : m = 1 <;> simp [a, b] <;> omega
  inner x y := (Lean.Grind.AddCommMonoid.zero_add _).symm

theorem sumTo_linear (c : 𝕜) (g h : Int → 𝕜) (n : Nat) : sumTo (fun l => c * g l + h l) n = c * sumTo g n + sumTo h n := by
  induction n with
  | zero => simp only [sumTo]; grobner
  | succ n ih => simp only [sumTo, ih]; grobner

theorem sumTo_add (g h : Int → 𝕜) (n : Nat) : sumTo (fun l => g l + h l) n = sumTo g n + sumTo h n := by
  simpa only [Lean.Grind.Semiring.one_mul] using sumTo_linear 1 g h n

theorem sumTo_zero (n : Nat) : sumTo (fun _ => (0 : 𝕜)) n = 0 := by
  induction n with
  | zero => rfl
  | succ n h => rw [sumTo, h, Lean.Grind.Semiring.add_zero]

/-! ### Expressions -/

/-- What the atoms of expressions stand for. -/
structure Atoms (𝔼 : Type v) [InnerSpace 𝕜 𝔼] (p : Int) where
  block : Int → 𝔼 → 𝔼
  blocks : Blocks p block
  numbers : List 𝕜
  vectors : List 𝔼

/-- A scalar without inner products. `div` divides by a constant, and `frac` by anything. -/
inductive Num
  | nat (n : Nat) | int (n : Int) | atom (i : Nat) | poly (p : Poly)
  | add (a b : Num) | sub (a b : Num) | neg (a : Num) | mul (a b : Num) | div (a b : Num) | frac (a b : Num)
  | pow (a : Num) (n : Nat)

inductive Vec
  | zero | atom (i : Nat) | combination (cs : List Poly)
  | add (a b : Vec) | sub (a b : Vec) | neg (a : Vec) | scale (c : Num) (a : Vec) | block (l : Int) (a : Vec)

inductive Form
  | num (a : Num) | dot (a b : Vec) | add (a b : Form) | sub (a b : Form) | neg (a : Form)
  | mul (c : Num) (a : Form) | mulRight (a : Form) (c : Num) | div (a : Form) (c : Num) | frac (a : Form) (c : Num)

def nth {α : Type _} (default : α) : List α → Nat → α
  | [], _ => default
  | x :: _, 0 => x
  | _ :: xs, i + 1 => nth default xs i

variable {p : Int} (A : Atoms 𝔼 p)
def Atoms.number : Nat → 𝕜 := nth 0 A.numbers
def Atoms.vector : Nat → 𝔼 := nth 0 A.vectors

def Num.eval : Num → 𝕜
  | nat n => OfNat.ofNat n
  | int n => n
  | atom i => A.number i
  | poly p => p.eval A.number
  | add a b => a.eval + b.eval
  | sub a b => a.eval - b.eval
  | neg a => -a.eval
  | mul a b => a.eval * b.eval
  | div a b | frac a b => a.eval / b.eval
  | pow a n => a.eval ^ n

def combined (ρ : Nat → 𝕜) : List Poly → (Nat → 𝔼) → 𝔼
  | [], _ => 0
  | c :: cs, g => c.eval ρ • g 0 + combined ρ cs (later g)

def Vec.eval : Vec → 𝔼
  | zero => 0
  | atom i => A.vector i
  | combination cs => combined A.number cs A.vector
  | add a b => a.eval + b.eval
  | sub a b => a.eval - b.eval
  | neg a => -a.eval
  | scale c a => c.eval A • a.eval
  | block l a => A.block l a.eval

def Form.eval : Form → 𝕜
  | num a => a.eval A
  | dot a b => ⟪a.eval A, b.eval A⟫
  | add a b => a.eval + b.eval
  | sub a b => a.eval - b.eval
  | neg a => -a.eval
  | mul c a => c.eval A * a.eval
  | mulRight a c => a.eval * c.eval A
  | div a c | frac a c => a.eval / c.eval A

/-! ### Normal forms. Each expression is multiplied by a denominator that its syntax determines. -/

structure Ratio where (top bottom : Poly)

namespace Ratio
noncomputable def add (a b : Ratio) : Ratio := ⟨(b.bottom.mul a.top).add (a.bottom.mul b.top), a.bottom.mul b.bottom⟩
noncomputable def neg (a : Ratio) : Ratio := ⟨a.top.neg, a.bottom⟩
noncomputable def mul (a b : Ratio) : Ratio := ⟨a.top.mul b.top, a.bottom.mul b.bottom⟩
noncomputable def inverse (a : Ratio) : Ratio := ⟨a.bottom.mul a.bottom, a.top.mul a.bottom⟩
noncomputable def constantInverse (a : Ratio) : Ratio :=
  a.top.rec (fun c => ⟨a.bottom.mul (a.bottom.mul (.const c⁻¹)), a.bottom⟩) fun _ _ _ _ => ⟨O, O⟩

def Is (a : Ratio) (ρ : Nat → 𝕜) (x : 𝕜) : Prop := a.bottom.eval ρ ≠ 0 → a.top.eval ρ = a.bottom.eval ρ * x

theorem factors {a b : Poly} {ρ : Nat → 𝕜} (h : (a.mul b).eval ρ ≠ 0) : a.eval ρ ≠ 0 ∧ b.eval ρ ≠ 0 := by
  rw [Poly.eval_mul] at h
  exact ⟨fun z => h (by rw [z, Lean.Grind.Semiring.zero_mul]), fun z => h (by rw [z, Lean.Grind.Semiring.mul_zero])⟩

variable {a b : Ratio} {ρ : Nat → 𝕜} {x y : 𝕜}
theorem is_whole {r : Poly} (h : r.eval ρ = x) : Is ⟨r, I⟩ ρ x := fun _ => by rw [Poly.eval_I, Lean.Grind.Semiring.one_mul, h]
theorem Is.add (ha : a.Is ρ x) (hb : b.Is ρ y) : (a.add b).Is ρ (x + y) := fun h => by
  simp only [Ratio.add, Poly.eval_add, Poly.eval_mul, ha (factors h).1, hb (factors h).2]; clear h; grobner
theorem Is.neg (ha : a.Is ρ x) : a.neg.Is ρ (-x) := fun h => by simp only [Ratio.neg, Poly.eval_neg, ha h, Lean.Grind.Ring.mul_neg]
theorem Is.mul (ha : a.Is ρ x) (hb : b.Is ρ y) : (a.mul b).Is ρ (x * y) := fun h => by
  simp only [Ratio.mul, Poly.eval_mul, ha (factors h).1, hb (factors h).2]; clear h; grobner
theorem Is.inverse (ha : a.Is ρ x) : a.inverse.Is ρ x⁻¹ := fun h => by
  have ⟨top, bottom⟩ := factors h
  have : x * x⁻¹ = 1 := Lean.Grind.Field.mul_inv_cancel fun z => top (by rw [ha bottom, z, Lean.Grind.Semiring.mul_zero])
  simp only [Ratio.inverse, Poly.eval_mul, ha bottom]
  generalize x⁻¹ = y at this; clear h top bottom; grobner
theorem Is.constantInverse (ha : a.Is ρ x) : a.constantInverse.Is ρ x⁻¹ := by
  match a with
  | ⟨.step _ _, _⟩ => exact fun h => absurd (Poly.eval_O ρ) h
  | ⟨.const c, d⟩ =>
    intro (h : d.eval ρ ≠ 0)
    show (d.mul (d.mul (.const c⁻¹))).eval ρ = d.eval ρ * x⁻¹
    rw [Poly.eval_mul, Poly.eval_mul, Poly.eval, ofRat_inv, show ofRat c = d.eval ρ * x from ha h, Lean.Grind.Field.inv_mul,
      ← Lean.Grind.Semiring.mul_assoc _ _ x⁻¹, Lean.Grind.Field.mul_inv_cancel h, Lean.Grind.Semiring.one_mul]
end Ratio

noncomputable def Num.ratio (e : Num) : Ratio :=
  e.rec (fun n => ⟨.const n, I⟩) (fun n => ⟨.const n, I⟩) (fun i => ⟨.var i, I⟩) (fun p => ⟨p, I⟩)
    (fun _ _ a b => a.add b) (fun _ _ a b => a.add b.neg) (fun _ a => a.neg) (fun _ _ a b => a.mul b)
    (fun _ _ a b => a.mul b.constantInverse) (fun _ _ a b => a.mul b.inverse)
    fun _ n a => n.rec ⟨I, I⟩ fun _ r => r.mul a

theorem Num.ratio_is (e : Num) : e.ratio.Is A.number (e.eval A) := by
  induction e with
  | nat n => exact Ratio.is_whole (ofNat_eq n).symm
  | int n => exact Ratio.is_whole (intCast_eq n).symm
  | atom i => exact Ratio.is_whole (Poly.eval_var ..)
  | poly p => exact Ratio.is_whole rfl
  | add _ _ a b => exact a.add b
  | sub _ _ a b => rw [eval, Lean.Grind.Ring.sub_eq_add_neg]; exact a.add b.neg
  | neg _ a => exact a.neg
  | mul _ _ a b => exact a.mul b
  | div _ _ a b => rw [eval, Lean.Grind.Field.div_eq_mul_inv]; exact a.mul b.constantInverse
  | frac _ _ a b => rw [eval, Lean.Grind.Field.div_eq_mul_inv]; exact a.mul b.inverse
  | pow _ n a =>
    rw [eval]
    induction n with
    | zero => rw [Lean.Grind.Semiring.pow_zero]; exact Ratio.is_whole (Poly.eval_I _)
    | succ n h => rw [Lean.Grind.Semiring.pow_succ]; exact h.mul a

/-- A denominator, and the coefficients in a block of the vector times that denominator and a given factor. -/
structure Linear where
  bottom : Poly
  coefficients : Int → Poly → List Poly

namespace Linear
noncomputable def add (a b : Linear) : Linear :=
  ⟨a.bottom.mul b.bottom, fun l c => zip Poly.add (a.coefficients l (b.bottom.mul c)) (b.coefficients l (a.bottom.mul c))⟩
noncomputable def scale (r : Ratio) (a : Linear) : Linear := ⟨r.bottom.mul a.bottom, fun l c => a.coefficients l (r.top.mul c)⟩

def Is (a : Linear) (x : 𝔼) : Prop := a.bottom.eval A.number ≠ 0 → ∀ l c w,
  row A.number (a.coefficients l c) (fun i => ⟪A.block l (A.vector i), w⟫)
    = c.eval A.number * a.bottom.eval A.number * ⟪A.block l x, w⟫

variable {A} {a b : Linear} {x y : 𝔼}
theorem Is.add (ha : a.Is A x) (hb : b.Is A y) : (a.add b).Is A (x + y) := fun h l c w => by
  simp only [Linear.add, row_zip, ha (Ratio.factors h).1, hb (Ratio.factors h).2, Poly.eval_mul, A.blocks.add, InnerSpace.add_inner]
  clear h; grobner
theorem Is.scale {r : Ratio} {t : 𝕜} (hr : r.Is A.number t) (ha : a.Is A x) : (a.scale r).Is A (t • x) := fun h l c w => by
  simp only [Linear.scale, hr (Ratio.factors h).1, ha (Ratio.factors h).2, Poly.eval_mul, A.blocks.scale, InnerSpace.scale_inner]
  clear h; grobner
end Linear

noncomputable def minus : Ratio := Ratio.neg ⟨I, I⟩
theorem minus_is (ρ : Nat → 𝕜) : minus.Is ρ (-1) := (Ratio.is_whole (Poly.eval_I ρ)).neg

theorem neg_eq_scale (x : 𝔼) : -x = (-1 : 𝕜) • x := eq_of_close <| by
  have := InnerSpace.add_inner (-x) x (-x - (-1 : 𝕜) • x)
  rw [Lean.Grind.AddCommGroup.neg_add_cancel, zero_inner] at this
  rw [sub_inner, InnerSpace.scale_inner]; grind only

noncomputable def Vec.linear (e : Vec) : Linear :=
  e.rec ⟨I, fun _ _ => []⟩ (fun i => ⟨I, fun _ c => single c i⟩) (fun cs => ⟨I, fun _ c => times c cs⟩)
    (fun _ _ a b => a.add b) (fun _ _ a b => a.add (b.scale minus)) (fun _ a => a.scale minus)
    (fun c _ a => a.scale c.ratio) fun m _ a => ⟨a.bottom, fun l c => if l = m then a.coefficients l c else []⟩

theorem block_zero (l : Int) (w : 𝔼) : ⟪A.block l 0, w⟫ = 0 := by
  have := InnerSpace.add_inner (A.block l 0) (A.block l 0) w
  rw [← A.blocks.add, Lean.Grind.AddCommMonoid.add_zero] at this; grobner

theorem block_combined (l : Int) (w : 𝔼) (cs : List Poly) (g : Nat → 𝔼) :
    ⟪A.block l (combined A.number cs g), w⟫ = row A.number cs fun i => ⟪A.block l (g i), w⟫ := by
  induction cs generalizing g with
  | nil => exact block_zero ..
  | cons c cs h => rw [combined, A.blocks.add, A.blocks.scale, InnerSpace.add_inner, InnerSpace.scale_inner, h]; rfl

theorem Vec.linear_is (e : Vec) : e.linear.Is A (e.eval A) := by
  induction e with
  | zero => intro _ l c w; rw [eval, block_zero, Lean.Grind.Semiring.mul_zero]; rfl
  | atom i => exact fun _ l c w => (row_single ..).trans (by simp only [linear, eval, Poly.eval_I, Lean.Grind.Semiring.mul_one])
  | combination cs =>
    exact fun _ l c w => (row_times ..).trans (by simp only [linear, eval, block_combined, Poly.eval_I, Lean.Grind.Semiring.mul_one])
  | add _ _ a b => exact a.add b
  | sub _ _ a b => rw [eval, Lean.Grind.AddCommGroup.sub_eq_add_neg, neg_eq_scale]; exact a.add (b.scale (minus_is _))
  | neg _ a => rw [eval, neg_eq_scale]; exact a.scale (minus_is _)
  | scale c _ a => exact a.scale (c.ratio_is A)
  | block m e a =>
    intro h l c w
    show row _ (if l = m then e.linear.coefficients l c else []) _ = _
    rw [eval, A.blocks.twice]
    split; exact a h l c w; rw [zero_inner, Lean.Grind.Semiring.mul_zero]; rfl

/-- Likewise for a scalar: the part without inner products, and the triangle of each block. -/
structure Quadratic where
  bottom : Poly
  rest : Poly → Poly
  products : Int → Poly → List (List Poly)

namespace Quadratic
noncomputable def plus (a b : Quadratic) (m s t : Poly) : Quadratic :=
  ⟨m, fun c => (a.rest (s.mul c)).add (b.rest (t.mul c)),
    fun l c => zip (zip Poly.add) (a.products l (s.mul c)) (b.products l (t.mul c))⟩
noncomputable def add (a b : Quadratic) : Quadratic := plus a b (a.bottom.mul b.bottom) b.bottom a.bottom
noncomputable def scale (r : Ratio) (a : Quadratic) : Quadratic :=
  ⟨r.bottom.mul a.bottom, fun c => a.rest (r.top.mul c), fun l c => a.products l (r.top.mul c)⟩

def value (a : Quadratic) (c : Poly) : 𝕜 := (a.rest c).eval A.number
  + sumTo (fun l => triangle A.number (a.products l c) fun i j => ⟪A.block l (A.vector i), A.block l (A.vector j)⟫) p.toNat
def Is (a : Quadratic) (x : 𝕜) : Prop :=
  a.bottom.eval A.number ≠ 0 → ∀ c, a.value A c = c.eval A.number * a.bottom.eval A.number * x

theorem value_plus (a b : Quadratic) (m s t c : Poly) : (plus a b m s t).value A c = a.value A (s.mul c) + b.value A (t.mul c) := by
  simp only [value, plus, triangle_zip, sumTo_add, Poly.eval_add]; grobner

variable {A} {a b : Quadratic} {x y : 𝕜}
theorem Is.add (ha : a.Is A x) (hb : b.Is A y) : (a.add b).Is A (x + y) := fun h c => by
  rw [Quadratic.add, value_plus, ha (Ratio.factors h).1, hb (Ratio.factors h).2]
  simp only [plus, Poly.eval_mul]; clear h; grobner
theorem Is.scale {r : Ratio} (hr : r.Is A.number y) (ha : a.Is A x) : (a.scale r).Is A (y * x) := fun h c => by
  refine (ha (Ratio.factors h).2 (r.top.mul c)).trans ?_
  simp only [Quadratic.scale, Poly.eval_mul, hr (Ratio.factors h).1]; clear h; grobner
theorem Is.neg (ha : a.Is A x) : (a.scale minus).Is A (-x) := by
  simpa only [Lean.Grind.Ring.neg_mul, Lean.Grind.Semiring.one_mul] using ha.scale (minus_is _)
end Quadratic

noncomputable def Form.quadratic (e : Form) : Quadratic :=
  e.rec (fun a => ⟨a.ratio.bottom, fun c => c.mul a.ratio.top, fun _ _ => []⟩)
    (fun a b => ⟨a.linear.bottom.mul b.linear.bottom, fun _ => O,
      fun l c => outer (a.linear.coefficients l c) (b.linear.coefficients l I)⟩)
    (fun _ _ a b => a.add b) (fun _ _ a b => a.add (b.scale minus)) (fun _ a => a.scale minus)
    (fun c _ a => a.scale c.ratio) (fun _ c a => a.scale c.ratio)
    (fun _ c a => a.scale c.ratio.constantInverse) fun _ c a => a.scale c.ratio.inverse

theorem Form.quadratic_is (e : Form) : e.quadratic.Is A (e.eval A) := by
  induction e with
  | num a =>
    intro h c
    simp only [quadratic, Quadratic.value, triangle, sumTo_zero, Poly.eval_mul, a.ratio_is A h, eval]; clear h; grobner
  | dot a b =>
    intro h c
    have ha := a.linear_is A (Ratio.factors h).1
    have hb := b.linear_is A (Ratio.factors h).2
    have each (l : Int) : triangle A.number (outer (a.linear.coefficients l c) (b.linear.coefficients l I))
        (fun i j => ⟪A.block l (A.vector i), A.block l (A.vector j)⟫)
        = c.eval A.number * (a.linear.bottom.mul b.linear.bottom).eval A.number
          * ⟪A.block l (a.eval A), A.block l (b.eval A)⟫ + 0 := by
      have inner (i : Nat) : row A.number (b.linear.coefficients l I) (fun j => ⟪A.block l (A.vector i), A.block l (A.vector j)⟫)
          = b.linear.bottom.eval A.number * ⟪A.block l (A.vector i), A.block l (b.eval A)⟫ + 0 := by
        simp only [InnerSpace.inner_comm (A.block l (A.vector i)), hb, Poly.eval_I, Lean.Grind.Semiring.one_mul, Lean.Grind.Semiring.add_zero]
      rw [triangle_outer _ _ _ _ fun _ _ => InnerSpace.inner_comm .., funext inner, row_linear, row_null, ha, Poly.eval_mul]
      clear h ha hb inner; grobner
    refine (congrArg (_ + sumTo · _) (funext each)).trans ?_
    rw [sumTo_linear, sumTo_zero, ← A.blocks.inner, Lean.Grind.Semiring.add_zero]
    exact (congrArg (· + _) (Poly.eval_O _)).trans (Lean.Grind.AddCommMonoid.zero_add _)
  | add _ _ a b => exact a.add b
  | sub _ _ a b => rw [eval, Lean.Grind.Ring.sub_eq_add_neg]; exact a.add b.neg
  | neg _ a => exact a.neg
  | mul c _ a => exact a.scale (c.ratio_is A)
  | mulRight _ c a => rw [eval, Lean.Grind.CommSemiring.mul_comm]; exact a.scale (c.ratio_is A)
  | div _ c a => rw [eval, Lean.Grind.Field.div_eq_mul_inv, Lean.Grind.CommSemiring.mul_comm]; exact a.scale (c.ratio_is A).constantInverse
  | frac _ c a => rw [eval, Lean.Grind.Field.div_eq_mul_inv, Lean.Grind.CommSemiring.mul_comm]; exact a.scale (c.ratio_is A).inverse

/-! ### Sums of parts that are not negative -/

def Nonneg (e : Form) : Prop := 0 ≤ e.eval A
def Positive (r : Poly) : Prop := 0 < r.eval A.number

theorem one : Positive A I := by rw [Positive, Poly.eval_I]; exact Lean.Grind.OrderedRing.zero_lt_one
theorem absurd_order {claim : Prop} (h : (1 : 𝕜) ≤ 0) : claim := absurd h (Lean.Grind.Preorder.not_ge_of_lt Lean.Grind.OrderedRing.zero_lt_one)

theorem le (a b : Form) (h : a.eval A ≤ b.eval A) : Nonneg A (b.sub a) := Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr h
theorem square (a : Vec) : Nonneg A (.dot a a) := InnerSpace.inner_nonneg _
theorem ratio (top bottom : Nat) : Nonneg A (.num (.div (.nat top) (.nat bottom))) := by
  show (0 : 𝕜) ≤ OfNat.ofNat top / OfNat.ofNat bottom
  rw [Lean.Grind.Field.div_eq_mul_inv]
  exact Lean.Grind.OrderedRing.mul_nonneg (Lean.Grind.OrderedRing.ofNat_nonneg _) (Lean.Grind.Field.IsOrdered.inv_nonneg_iff.mpr (Lean.Grind.OrderedRing.ofNat_nonneg _))
theorem weighted {A : Atoms 𝔼 p} {c : Num} {e : Form} (hc : Nonneg A (.num c)) (h : Nonneg A e) : Nonneg A (.mul c e) :=
  Lean.Grind.OrderedRing.mul_nonneg hc h
theorem equal (c : Num) (a b : Form) (h : a.eval A = b.eval A) : Nonneg A (.mul c (a.sub b)) := by
  simp only [Nonneg, Form.eval, h, Lean.Grind.AddCommGroup.sub_self, Lean.Grind.Semiring.mul_zero, Std.le_refl]
theorem equalVectors (c a b : Vec) (h : a.eval A = b.eval A) : Nonneg A (.dot (a.sub b) c) := by
  simp only [Nonneg, Form.eval, Vec.eval, h, Lean.Grind.AddCommGroup.sub_self, zero_inner, Std.le_refl]

/-- Each part has a cofactor, which takes its denominator to the common one. -/
inductive Parts | one (cofactor : Poly) (e : Form) | both (a b : Parts)

def Parts.Hold : Parts → Prop
  | one _ e => Nonneg A e
  | both a b => a.Hold ∧ b.Hold

theorem part {A : Atoms 𝔼 p} {e : Form} (cofactor : Poly) (h : Nonneg A e) : (Parts.one cofactor e).Hold A := h
theorem both {A : Atoms 𝔼 p} {a b : Parts} (ha : a.Hold A) (hb : b.Hold A) : (a.both b).Hold A := ⟨ha, hb⟩

noncomputable def Parts.agree (test : Poly → Bool) (common : Poly) (parts : Parts) : Bool :=
  parts.rec (fun cofactor e => test ((cofactor.mul e.quadratic.bottom).add common.neg)) fun _ _ a b => a && b
noncomputable def Parts.total (parts : Parts) : Quadratic :=
  parts.rec (fun cofactor e => e.quadratic.scale ⟨cofactor, I⟩) fun _ _ a b => a.plus b I I I
noncomputable def everyBlock (test : Int → Bool) (n : Nat) : Bool := n.rec true fun n rest => rest && test (n + 1)

noncomputable def check (test : Poly → Bool) (p : Int) (common cofactor : Poly) (goal : Form) (parts : Parts) : Bool :=
  let gap := goal.quadratic.plus parts.total I cofactor.neg I
  test ((cofactor.mul goal.quadratic.bottom).add common.neg) && parts.agree test common && test (gap.rest I)
    && everyBlock (fun l => every (every test) (gap.products l I)) p.toNat

theorem plainly : Vanishing A.number Poly.isZero := fun _ h => Poly.eval_isZero h _

theorem cleared {test : Poly → Bool} (z : Vanishing A.number test) {common cofactor : Poly} (positive : Positive A common) (e : Form)
    (h : test ((cofactor.mul e.quadratic.bottom).add common.neg) = true) (c : Poly) {d : 𝕜}
    (hc : c.eval A.number = cofactor.eval A.number * d) : e.quadratic.value A c = d * (common.eval A.number * e.eval A) := by
  have same := z.same h
  rw [e.quadratic_is A (Ratio.factors (same ▸ Lean.Grind.Preorder.ne_of_gt positive)).2, ← same, hc, Poly.eval_mul]
  clear same hc; grobner

theorem Parts.total_nonneg {test : Poly → Bool} (z : Vanishing A.number test) {common : Poly} (positive : Positive A common)
    (parts : Parts) (hold : parts.Hold A) (h : parts.agree test common = true)
    (c : Poly) (hc : c.eval A.number = 1) : 0 ≤ parts.total.value A c := by
  induction parts generalizing c with
  | one cofactor e =>
    show 0 ≤ e.quadratic.value A (cofactor.mul c)
    rw [cleared A z positive e h _ (Poly.eval_mul ..), hc, Lean.Grind.Semiring.one_mul]
    exact Lean.Grind.OrderedRing.mul_nonneg (Lean.Grind.Preorder.le_of_lt positive) hold
  | both a b ha hb =>
    have ⟨x, y⟩ := Bool.and_eq_true_iff.mp h
    have one : (I.mul c).eval A.number = 1 := by rw [Poly.eval_mul, hc, Poly.eval_I, Lean.Grind.Semiring.one_mul]
    have := Lean.Grind.OrderedAdd.add_le_add (ha hold.1 x _ one) (hb hold.2 y _ one)
    rwa [Lean.Grind.Semiring.add_zero, ← Quadratic.value_plus A _ _ I] at this

theorem sumTo_every {test : Int → Bool} {g : Int → 𝕜} (zero : ∀ l, test l = true → g l = 0) (n : Nat)
    (h : everyBlock test n = true) : sumTo g n = 0 := by
  induction n with
  | zero => rfl
  | succ n ih => have ⟨a, b⟩ := Bool.and_eq_true_iff.mp h; rw [sumTo, ih a, zero _ b, Lean.Grind.Semiring.add_zero]

theorem sound {test : Poly → Bool} (z : Vanishing A.number test) {common : Poly} {parts : Parts} (goal : Form)
    (positive : Positive A common) (cofactor : Poly) (hold : parts.Hold A)
    (h : check test p common cofactor goal parts = true) : Nonneg A goal := by
  simp only [check, Bool.and_eq_true] at h
  obtain ⟨⟨⟨own, agree⟩, rest⟩, products⟩ := h
  have gap : (goal.quadratic.plus parts.total I cofactor.neg I).value A I = 0 := by
    rw [Quadratic.value, z _ rest, sumTo_every (fun _ h => triangle_zero _ z h _) _ products, Lean.Grind.Semiring.add_zero]
  rw [Quadratic.value_plus, cleared A z positive _ own _ (d := -1) (by simp [Lean.Grind.Ring.mul_neg, Lean.Grind.Ring.neg_mul])] at gap
  have total := parts.total_nonneg A z positive hold agree (I.mul I) (by simp [Lean.Grind.Semiring.one_mul])
  refine (Lean.Grind.Field.IsOrdered.mul_le_mul_iff_of_pos_left positive).mp ?_
  rw [Lean.Grind.Semiring.mul_zero]
  clear own agree rest products hold positive z; grind only

theorem ordered {A : Atoms 𝔼 p} {a b : Form} (h : Nonneg A (b.sub a)) : a.eval A ≤ b.eval A := Lean.Grind.OrderedAdd.sub_nonneg_iff.mp h
theorem coincide {A : Atoms 𝔼 p} {a b : Vec} (h : Nonneg A (.neg (.dot (a.sub b) (a.sub b)))) : a.eval A = b.eval A :=
  eq_of_close (Lean.Grind.OrderedAdd.neg_nonneg_iff.mp h)

end
