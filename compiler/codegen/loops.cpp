// The loops of a kernel, written as vector code from the start: no optimiser runs on them.

#include "compiler/codegen/loops.hpp"

#include <llvm/IR/IRBuilder.h>

#include <map>

namespace courant {
namespace {

using llvm::Value;
using Op = Kernel::Op;

/// A body of more nodes than this has a single, masked loop; one of fewer than `most_unrolled` takes two vectors a
/// turn.
constexpr std::size_t most_repeated = 200;
constexpr std::size_t most_unrolled = 48;

/// The innermost loop that each node depends on: 0 for none, then 1 to 3.
std::vector<int> depths_of(const Kernel& kernel) {
  std::vector<int> depths;
  for (const Kernel::Node& node : kernel.nodes) {
    int depth = node.op == Op::load ? 3 : node.op == Op::index ? node.slot + 1 : 0;
    for (const int operand : node.operands) depth = std::max(depth, depths[operand]);
    depths.push_back(depth);
  }
  return depths;
}

class Writer {
 public:
  Writer(llvm::Module& module, const Kernel& kernel, const VectorUnit& unit)
      : module_(module),
        kernel_(kernel),
        unit_(unit),
        ir_(module.getContext()),
        lanes_(kernel.vectorised ? unit.lanes : 1),
        depths_(depths_of(kernel)),
        values_(kernel.nodes.size()),
        wide_(kernel.nodes.size()),
        needs_wide_(kernel.nodes.size()) {
    for (std::size_t k = 0; k < depths_.size(); ++k) {
      for (const int operand : kernel.nodes[k].operands) needs_wide_[operand] = needs_wide_[operand] || depths_[k] == 3;
    }
    for (const Kernel::Store& store : kernel.stores) needs_wide_[store.node] = true;
  }

  void write(const std::string& name) {
    auto* signature = llvm::FunctionType::get(
        ir_.getInt32Ty(), {ir_.getPtrTy(), ir_.getPtrTy(), ir_.getPtrTy(), ir_.getDoubleTy()}, false);
    function_ = llvm::Function::Create(signature, llvm::Function::ExternalLinkage, name, module_);
    function_->addFnAttr(llvm::Attribute::NoUnwind);
    function_->addFnAttr("min-legal-vector-width", std::to_string(64 * lanes_));
    for (const auto& [number, label] : {std::pair(0, "arrays"), {1, "box"}, {2, "constants"}, {3, "level"}})
      function_->getArg(number)->setName(label);
    ir_.SetInsertPoint(llvm::BasicBlock::Create(ir_.getContext(), "entry", function_));
    for (const Kernel::Node& node : kernel_.nodes) {
      if (node.op == Op::load) origins_[node.slot] = nullptr;
    }
    for (const Kernel::Store& store : kernel_.stores) origins_[store.array] = nullptr;
    for (auto& [array, origin] : origins_) origin = entry(ir_.getPtrTy(), function_->getArg(0), array);
    for (int k = 0; k < 6; ++k) box_[k] = entry(ir_.getInt64Ty(), function_->getArg(1), k);
    faults_ = llvm::ConstantFP::get(wide_type(), 0);
    compute(0);
    loop(box_[0], box_[3], 1, "planes", [&](Value* plane) {
      index_[0] = plane;
      compute(1);
      loop(box_[1], box_[4], 1, "rows", [&](Value* row) {
        index_[1] = row;
        compute(2);
        write_row();
      });
    });
    Value* failed = ir_.CreateFCmpUNO(faults_, faults_);
    ir_.CreateRet(ir_.CreateZExt(lanes_ == 1 ? failed : ir_.CreateOrReduce(failed), ir_.getInt32Ty()));
  }

 private:
  Value* integer(std::int64_t value) { return ir_.getInt64(value); }
  Value* entry(llvm::Type* type, Value* table, int number) {
    return ir_.CreateLoad(type, ir_.CreateConstGEP1_64(type, table, number));
  }
  llvm::Type* wide_type() {
    return lanes_ == 1 ? ir_.getDoubleTy() : llvm::FixedVectorType::get(ir_.getDoubleTy(), lanes_);
  }
  Value* splat(Value* value) { return lanes_ == 1 ? value : ir_.CreateVectorSplat(lanes_, value); }
  Value* lane_numbers() {
    std::vector<double> numbers(lanes_);
    for (int lane = 0; lane < lanes_; ++lane) numbers[lane] = lane;
    return llvm::ConstantDataVector::get(ir_.getContext(), numbers);
  }

  /// Runs `body` from `from` while the index is below `to`. Returns the index that it stops at.
  Value* loop(Value* from, Value* to, std::int64_t step, const char* name, const std::function<void(Value*)>& body) {
    llvm::BasicBlock* before = ir_.GetInsertBlock();
    auto* head = llvm::BasicBlock::Create(ir_.getContext(), name, function_);
    auto* after = llvm::BasicBlock::Create(ir_.getContext(), std::string(name) + ".end");
    Value* faults_before = faults_;
    ir_.CreateCondBr(ir_.CreateICmpSLT(from, to), head, after);
    ir_.SetInsertPoint(head);
    llvm::PHINode* index = ir_.CreatePHI(ir_.getInt64Ty(), 2);
    llvm::PHINode* faults = ir_.CreatePHI(wide_type(), 2);
    faults_ = faults;
    body(index);
    Value* next = ir_.CreateNSWAdd(index, integer(step));
    llvm::BasicBlock* last = ir_.GetInsertBlock();
    ir_.CreateCondBr(ir_.CreateICmpSLT(next, to), head, after);
    after->insertInto(function_);
    ir_.SetInsertPoint(after);
    const auto join = [&](llvm::PHINode* phi, Value* first, Value* later) {
      phi->addIncoming(first, before);
      phi->addIncoming(later, last);
      return phi;
    };
    join(index, from, next);
    join(faults, faults_before, faults_);
    faults_ = join(ir_.CreatePHI(wide_type(), 2), faults_before, faults_);
    return join(ir_.CreatePHI(ir_.getInt64Ty(), 2), from, next);
  }

  void write_row() {
    Value* offset = ir_.CreateAdd(ir_.CreateMul(index_[0], integer(kernel_.stride[0])),
                                  ir_.CreateMul(index_[1], integer(kernel_.stride[1])));
    for (const auto& [array, origin] : origins_) rows_[array] = ir_.CreateGEP(ir_.getDoubleTy(), origin, offset);
    Value* lower = box_[2];
    Value* upper = box_[5];
    if (lanes_ == 1) {
      loop(lower, upper, 1, "points", [&](Value* point) { write_points(point, false); });
      return;
    }
    // Vectors are aligned in the arrays that they are stored to, so each point is in the same lane whatever the box.
    const auto floor = [&](Value* point) { return ir_.CreateAnd(point, integer(-lanes_)); };
    const auto size = static_cast<std::size_t>(std::ranges::count(depths_, 3));
    const auto masked = [&](Value* point) { write_points(point, true); };
    if (size > most_repeated || std::ranges::count(kernel_.nodes, Op::load, &Kernel::Node::op) == 0) {
      loop(floor(lower), upper, lanes_, "vectors", masked);
      return;
    }
    const std::int64_t turn = size < most_unrolled ? 2 * lanes_ : lanes_;
    Value* next = loop(floor(lower), lower, lanes_, "head", masked);
    next = loop(next, ir_.CreateSub(upper, integer(turn - 1)), turn, "vectors", [&](Value* point) {
      for (std::int64_t k = 0; k < turn; k += lanes_) write_points(ir_.CreateNSWAdd(point, integer(k)), false);
    });
    loop(next, upper, lanes_, "tail", masked);
  }

  void write_points(Value* first, bool masked) {
    index_[2] = first;
    compute(3);
    Value* mask = nullptr;
    if (masked) {
      const auto from_first = [&](Value* end) {
        return splat(ir_.CreateSIToFP(ir_.CreateSub(end, first), ir_.getDoubleTy()));
      };
      mask = ir_.CreateAnd(ir_.CreateFCmpOGE(lane_numbers(), from_first(box_[2])),
                           ir_.CreateFCmpOLT(lane_numbers(), from_first(box_[5])));
    }
    Value* zero = llvm::ConstantFP::get(wide_type(), 0);
    for (const Kernel::Store& store : kernel_.stores) {
      Value* value = wide_[store.node];
      Value* place = address(store.array, {});
      if (masked) {
        ir_.CreateMaskedStore(value, place, llvm::Align(8UL * lanes_), mask);
      } else {
        ir_.CreateAlignedStore(value, place, llvm::Align(8UL * lanes_));
      }
      // 0*x is 0 if x is finite, and else not a number, which the sum then stays.
      if (store.checked)
        faults_ = ir_.CreateIntrinsic(llvm::Intrinsic::fmuladd, {wide_type()},
                                      {masked ? ir_.CreateSelect(mask, value, zero) : value, zero, faults_});
    }
  }

  Value* address(int array, const runtime::Point& shift) {
    const std::int64_t distance = shift[0] * kernel_.stride[0] + shift[1] * kernel_.stride[1] + shift[2];
    return ir_.CreateGEP(ir_.getDoubleTy(), ir_.CreateGEP(ir_.getDoubleTy(), rows_[array], index_[2]),
                         integer(distance));
  }

  /// Computes the nodes that belong to one loop.
  void compute(int depth) {
    for (std::size_t k = 0; k < kernel_.nodes.size(); ++k) {
      if (depths_[k] != depth) continue;
      std::vector<Value*> operands;
      for (const int operand : kernel_.nodes[k].operands) operands.push_back((depth == 3 ? wide_ : values_)[operand]);
      values_[k] = compute(kernel_.nodes[k], operands);
      wide_[k] = depth < 3 && needs_wide_[k] ? splat(values_[k]) : values_[k];
    }
  }

  Value* compute(const Kernel::Node& node, const std::vector<Value*>& in) {
    switch (node.op) {
      case Op::constant: return entry(ir_.getDoubleTy(), function_->getArg(2), node.slot);
      case Op::literal: return llvm::ConstantFP::get(ir_.getDoubleTy(), node.slot);
      case Op::level: return function_->getArg(3);
      case Op::index: {
        Value* first = ir_.CreateSIToFP(index_[node.slot], ir_.getDoubleTy());
        return node.slot < 2 || lanes_ == 1 ? first : ir_.CreateFAdd(splat(first), lane_numbers());
      }
      case Op::load: return ir_.CreateAlignedLoad(wide_type(), address(node.slot, node.shift), llvm::Align(8));
      case Op::add: return ir_.CreateFAdd(in[0], in[1]);
      case Op::subtract: return ir_.CreateFSub(in[0], in[1]);
      case Op::multiply: return ir_.CreateFMul(in[0], in[1]);
      case Op::divide: return ir_.CreateFDiv(in[0], in[1]);
      case Op::negate: return ir_.CreateFNeg(in[0]);
      case Op::multiply_add: return ir_.CreateIntrinsic(llvm::Intrinsic::fmuladd, {in[0]->getType()}, in);
      case Op::min: return ir_.CreateSelect(ir_.CreateFCmpOLT(in[0], in[1]), in[0], in[1]);
      case Op::max: return ir_.CreateSelect(ir_.CreateFCmpOGT(in[0], in[1]), in[0], in[1]);
      case Op::call: return call(node.name, in);
      case Op::less: return ir_.CreateFCmpOLT(in[0], in[1]);
      case Op::less_equal: return ir_.CreateFCmpOLE(in[0], in[1]);
      case Op::equal: return ir_.CreateFCmpOEQ(in[0], in[1]);
      case Op::both: return ir_.CreateAnd(in[0], in[1]);
      case Op::either: return ir_.CreateOr(in[0], in[1]);
      case Op::select: return ir_.CreateSelect(in[0], in[1], in[2]);
    }
    return nullptr;
  }

  Value* call(const std::string& name, const std::vector<Value*>& in) {
    static const std::map<std::string, llvm::Intrinsic::ID> intrinsics = {
        {"sqrt", llvm::Intrinsic::sqrt}, {"fabs", llvm::Intrinsic::fabs}, {"floor", llvm::Intrinsic::floor}};
    if (intrinsics.contains(name)) return ir_.CreateUnaryIntrinsic(intrinsics.at(name), in[0]);
    llvm::Type* type = in[0]->getType();
    const std::string callee = type->isVectorTy() ? unit_.vector_function(name, in.size()) : name;
    if (!callee.empty())
      return ir_.CreateCall(
          module_.getOrInsertFunction(callee, llvm::FunctionType::get(type, std::vector(in.size(), type), false)), in);
    Value* result = llvm::PoisonValue::get(type);
    for (int lane = 0; lane < lanes_; ++lane) {
      std::vector<Value*> scalars;
      scalars.reserve(in.size());
      for (Value* operand : in) scalars.push_back(ir_.CreateExtractElement(operand, lane));
      result = ir_.CreateInsertElement(result, call(name, scalars), lane);
    }
    return result;
  }

  llvm::Module& module_;
  const Kernel& kernel_;
  const VectorUnit& unit_;
  llvm::IRBuilder<> ir_;
  int lanes_;
  std::vector<int> depths_;
  /// By node: its value, and that value in every lane.
  std::vector<Value*> values_;
  std::vector<Value*> wide_;
  std::vector<bool> needs_wide_;
  llvm::Function* function_ = nullptr;
  /// By array: the addresses of its point 0, and of that of the current row.
  std::map<int, Value*> origins_;
  std::map<int, Value*> rows_;
  std::array<Value*, 6> box_{};
  std::array<Value*, 3> index_{};
  Value* faults_ = nullptr;
};

}  // namespace

void add_kernel(llvm::Module& module, const Kernel& kernel, const std::string& name, const VectorUnit& unit) {
  Writer(module, kernel, unit).write(name);
}

}  // namespace courant
