#include "compiler/codegen/codegen.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <llvm/ExecutionEngine/Orc/LLJIT.h>
#include <llvm/IR/LegacyPassManager.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>

#include <map>

#include "compiler/codegen/loops.hpp"

namespace courant {
namespace {

void check(llvm::Error error) {
  if (error) throw std::runtime_error("code generation failed: " + llvm::toString(std::move(error)));
}

template <class T>
T checked(llvm::Expected<T> result) {
  if (!result) check(result.takeError());
  return std::move(*result);
}

llvm::orc::JITTargetMachineBuilder host() {
  llvm::InitializeNativeTarget();
  llvm::InitializeNativeTargetAsmPrinter();
  llvm::InitializeNativeTargetAsmParser();
  return checked(llvm::orc::JITTargetMachineBuilder::detectHost());
}

/// Elementary functions of vectors come from the GNU C library, where it has them. Its versions for AVX-512 round
/// differently from those for AVX2, and are left out so that both give the same results.
VectorLibrary vector_library(const llvm::orc::JITTargetMachineBuilder& machine) {
  const auto has = [&](const char* feature) {
    return std::ranges::count(machine.getFeatures().getFeatures(), feature) > 0;
  };
  const char kind = !machine.getTargetTriple().isX86() ? 'n' : has("+avx2") ? 'd' : has("+avx") ? 'c' : 'b';
  return {has("+avx") ? 32 : 16, [=](const std::string& name, std::size_t arity, int lanes) {
            static void* const library = dlopen("libmvec.so.1", RTLD_NOW | RTLD_GLOBAL);
            const std::string symbol = fmt::format("_ZGV{}N{}{}_{}", kind, lanes, std::string(arity, 'v'), name);
            return library != nullptr && dlsym(library, symbol.c_str()) != nullptr ? symbol : "";
          }};
}

/// A kernel of narrower vectors is the one that a processor without AVX-512 gets.
std::string features_for(const Kernel& kernel, const llvm::orc::JITTargetMachineBuilder& machine) {
  const bool is_narrow =
      machine.getTargetTriple().isX86() && kernel.shape.lanes * static_cast<int>(kernel.precision) < 64;
  return machine.getFeatures().getString() + (is_narrow ? ",-avx512f" : "");
}

std::unique_ptr<llvm::Module> make_module(llvm::LLVMContext& context, llvm::orc::JITTargetMachineBuilder& machine,
                                          const std::vector<Kernel>& kernels, const std::vector<std::string>& names) {
  auto module = std::make_unique<llvm::Module>("courant", context);
  module->setTargetTriple(machine.getTargetTriple().str());
  module->setDataLayout(checked(machine.getDefaultDataLayoutForTarget()));
  const VectorLibrary library = vector_library(machine);
  for (std::size_t k = 0; k < kernels.size(); ++k) {
    add_kernel(*module, kernels[k], names[k], library);
    module->getFunction(names[k])->addFnAttr("target-cpu", machine.getCPU());
    module->getFunction(names[k])->addFnAttr("target-features", features_for(kernels[k], machine));
  }
  std::string faults;
  llvm::raw_string_ostream stream(faults);
  if (llvm::verifyModule(*module, &stream)) throw std::logic_error("a generated kernel is malformed: " + faults);
  return module;
}

}  // namespace

struct Compiler::State {
  llvm::orc::JITTargetMachineBuilder machine = host();
  std::unique_ptr<llvm::orc::LLJIT> jit = checked(llvm::orc::LLJITBuilder()
                                                      .setJITTargetMachineBuilder(machine)
                                                      .setPlatformSetUp(llvm::orc::setUpInactivePlatform)
                                                      .create());
  std::map<Kernel, courant_kernel> known;
};

Compiler::Compiler() = default;
Compiler::~Compiler() = default;

std::vector<courant_kernel> Compiler::compile(const std::vector<Kernel>& kernels) {
  if (!state_) state_ = std::make_unique<State>();
  std::vector<Kernel> fresh;
  std::vector<std::string> names;
  for (const Kernel& kernel : kernels) {
    if (!state_->known.emplace(kernel, nullptr).second) continue;
    fresh.push_back(kernel);
    names.push_back(fmt::format("kernel_{}", state_->known.size()));
  }
  if (!fresh.empty()) {
    auto context = std::make_unique<llvm::LLVMContext>();
    auto module = make_module(*context, state_->machine, fresh, names);
    check(state_->jit->addIRModule({std::move(module), std::move(context)}));
    for (std::size_t k = 0; k < fresh.size(); ++k)
      state_->known[fresh[k]] = checked(state_->jit->lookup(names[k])).toPtr<courant_kernel>();
  }
  std::vector<courant_kernel> functions;
  functions.reserve(kernels.size());
  for (const Kernel& kernel : kernels) functions.push_back(state_->known.at(kernel));
  return functions;
}

std::string print_kernels(const std::vector<Kernel>& kernels, const std::vector<std::string>& names, CodeForm form) {
  llvm::orc::JITTargetMachineBuilder machine = host();
  machine.setRelocationModel(llvm::Reloc::PIC_).setCodeModel(llvm::CodeModel::Small);
  llvm::LLVMContext context;
  const auto module = make_module(context, machine, kernels, names);
  llvm::SmallString<0> text;
  llvm::raw_svector_ostream stream(text);
  if (form == CodeForm::ir) {
    module->print(stream, nullptr);
    return std::string(text);
  }
  const auto target = checked(machine.createTargetMachine());
  {
    llvm::legacy::PassManager passes;
    if (target->addPassesToEmitFile(passes, stream, nullptr, llvm::CodeGenFileType::AssemblyFile))
      throw std::runtime_error("LLVM writes no assembly for this processor");
    passes.run(*module);
  }
  return std::string(text);
}

}  // namespace courant
